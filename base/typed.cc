#include "base/typed.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace rpslsig {
namespace {

constexpr string_view kNoBreakSpace = "\u00a0";

// Levenshtein's, without regard to case.
size_t EditDistance(string_view word, string_view other) {
  std::vector<size_t> row(other.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : word) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const bool same = absl::ascii_tolower(c) == absl::ascii_tolower(other[i - 1]);
      const size_t least = std::min({row[i] + 1, row[i - 1] + 1, diagonal + (same ? 0 : 1)});
      diagonal = std::exchange(row[i], least);
    }
  }
  return row.back();
}

}  // namespace

string_view TrimTyped(string_view text) {
  do {
    text = absl::StripAsciiWhitespace(text);
  } while (absl::ConsumePrefix(&text, kNoBreakSpace) || absl::ConsumeSuffix(&text, kNoBreakSpace));
  return text;
}

string_view TrimIfUrl(string_view text) {
  string_view url = TrimTyped(text);
  if (absl::StartsWith(url, "<") && absl::EndsWith(url, ">")) url = url.substr(1, url.size() - 2);
  const string_view scheme = url.substr(0, url.find("://"));
  const bool has_scheme = scheme != url && std::ranges::all_of(scheme, absl::ascii_isalpha);
  return has_scheme || absl::StartsWith(url, "pkcs11:") ? url : text;
}

std::vector<std::string> SplitTyped(absl::Span<const std::string> lists) {
  std::vector<std::string> items;
  for (const std::string& list : lists) {
    const std::string plain = absl::StrReplaceAll(list, {{kNoBreakSpace, " "}});
    for (string_view item : absl::StrSplit(plain, absl::ByAnyChar(",; \t\r\n"), absl::SkipEmpty()))
      items.emplace_back(item);
  }
  return items;
}

std::string DidYouMean(string_view word, absl::Span<const string_view> known) {
  string_view nearest;
  size_t least = std::min<size_t>(word.size() / 3, 3) + 2;
  for (const string_view name : known) {
    if (word.size() >= name.size() + least) continue;
    if (const size_t distance = EditDistance(word, name); distance < least) {
      nearest = name;
      least = distance;
    }
  }
  return nearest.empty() ? "" : absl::StrCat("; did you mean '", nearest, "'?");
}

}  // namespace rpslsig
