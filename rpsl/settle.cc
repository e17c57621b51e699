#include "rpsl/settle.h"

#include <re2/re2.h>

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/text.h"
#include "rpsl/canonical.h"

namespace rpslsig {
namespace {

bool Matches(string_view character, const RE2& pattern) {
  return !absl::ascii_isprint(character[0]) &&
         RE2::FullMatch({character.data(), character.size()}, pattern);
}

// IRRd deletes what cannot be printed. So Unicode's other spaces, Latin-1's no-break space and CRs
// that end no line become spaces, and other invisible characters go, such as a soft hyphen.
std::string WithPlainSpaces(string_view text, char eol) {
  static const RE2* const kSpace = new RE2(R"([\pZ\v\f\x{85}])");
  // IRRd keeps the zero-width joiner. A NUL stays in order to be refused.
  static const RE2* const kInvisible = new RE2(R"([^\PC\p{Co}\0\t\n\r\x{200d}])");
  std::string out;
  out.reserve(text.size());
  while (!text.empty()) {
    const string_view character = text.substr(0, std::max<size_t>(Utf8CharacterLength(text), 1));
    text.remove_prefix(character.size());
    const bool stray_cr = character == "\r" && eol == '\n' && !text.empty() && text[0] != '\n';
    if (stray_cr || character == "\xa0" || Matches(character, *kSpace)) {
      out += ' ';
    } else if (!Matches(character, *kInvisible) || out.back() == eol) {
      // At the start of a line, dropping one could turn stray text into an attribute.
      out.append(character.data(), character.size());
    }
  }
  return out;
}

std::string TightList(string_view value) {
  std::vector<string_view> items = absl::StrSplit(value, ',', absl::SkipWhitespace());
  for (string_view& item : items) item = absl::StripAsciiWhitespace(item);
  return absl::StrJoin(items, ",");
}

// Nothing for an attribute whose value registries leave alone.
std::optional<std::string> SettledValue(const Attribute& attribute, bool is_class) {
  if (attribute.Is("status")) return absl::AsciiStrToUpper(attribute.Value());
  const bool list = IsOneOf(attribute.name, {"holes", "member-of", "mnt-by", "mnt-lower"});
  if (!is_class && !list && !attribute.Is("origin")) return std::nullopt;
  std::string value;
  AppendCanonicalValue(attribute, Dialect::kRfc, value);
  if (list) return TightList(value);
  if (const std::optional<Prefix> prefix = ParsePrefix(value); prefix && attribute.Is("inetnum")) {
    if (const std::optional<Range> range = prefix->ToRange()) return range->EndsToString();
  }
  return value;
}

bool HasStrayLine(const Attribute& attribute) {
  for (string_view rest = attribute.text; !rest.empty();) {
    const Line line = Line::First(rest, attribute.eol);
    string_view name;
    if (line.Classify(name) == Line::Kind::kStray) return true;
    rest.remove_prefix(line.size);
  }
  return false;
}

}  // namespace

std::string Rewritten(const Attribute& attribute, string_view value) {
  const string_view text = attribute.text;
  const size_t indented =
      std::min(text.find_first_not_of(" \t", attribute.value_start), text.size());
  std::string out = absl::StrCat(text.substr(0, indented), value);
  string_view ending;
  for (string_view rest = text; !rest.empty();) {
    const Line line = Line::First(rest, attribute.eol);
    const size_t comment = absl::StartsWith(line.content, "%") ? 0 : line.content.find('#');
    if (comment != string_view::npos) absl::StrAppend(&out, " #", line.content.substr(comment + 1));
    ending = rest.substr(line.content.size(), line.size - line.content.size());
    rest.remove_prefix(line.size);
  }
  return absl::StrCat(out, ending);
}

std::optional<std::string> Settle(const Object& object, const std::vector<std::string>& names) {
  const absl::flat_hash_set<string_view> signed_names(names.begin(), names.end());
  std::string out;
  const char* kept = object.text().data();
  for (const Attribute& original : object.attributes()) {
    if (!signed_names.contains(absl::AsciiStrToLower(original.name))) continue;
    std::string text = WithPlainSpaces(original.text, original.eol);
    Attribute attribute = original;
    attribute.text = text;
    const auto value = SettledValue(attribute, &original == object.attributes().data());
    // Joining the lines would make stray text part of a signed value. It stays, to be refused.
    if (value && *value != attribute.Value() && !HasStrayLine(attribute)) {
      text = Rewritten(attribute, *value);
    }
    out.append(kept, original.text.data()).append(text);
    kept = original.text.data() + original.text.size();
  }
  out.append(kept, object.text().data() + object.text().size());
  if (out == object.text()) return std::nullopt;
  return out;
}

}  // namespace rpslsig
