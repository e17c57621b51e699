#include "whois/framer.h"

#include <re2/re2.h>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "base/limits.h"
#include "base/numbers.h"
#include "base/text.h"

namespace rpslsig::whois {
namespace {

constexpr size_t kLongestHead = 8 * limits::kQueryBytes;  // An error may quote the query.
constexpr size_t kTailBytes = 6;

uint64_t CountContinuations(string_view bytes) {
  uint64_t count = 0;
  for (size_t at = 0; (at += CountLeadingAscii(bytes.substr(at))) < bytes.size(); ++at)
    count += (bytes[at] & 0xc0) == 0x80 ? 1 : 0;
  return count;
}

string_view Last(string_view bytes) {
  return bytes.substr(bytes.size() - std::min(bytes.size(), kTailBytes));
}

}  // namespace

absl::StatusOr<std::optional<Head>> Head::Parse(string_view bytes) {
  if (bytes.empty()) return std::nullopt;
  const size_t end = bytes.substr(0, kLongestHead).find('\n');
  const bool coded = absl::StrContains("ACDEF", bytes[0]);
  if (coded && end == string_view::npos && bytes.size() < kLongestHead) return std::nullopt;
  if (coded && end != string_view::npos) {
    Head head{std::string(bytes.substr(0, end + 1))};
    if (head.code() == 'A')
      head.length = ParseDecimal(bytes.substr(1, end - 1), INT64_MAX / 4).value_or(0);
    if (head.code() == 'A' ? head.length > 0 : end == 1 || bytes[1] == ' ') return head;
  }
  return Invalid("the reply starts with ", Quoted(bytes.substr(0, end)), ", not with A, C, D or F");
}

std::string Head::Shortened() const {
  constexpr size_t kLongest = 120;
  std::string text = line.substr(0, code() == 'E' || code() == 'F' ? kLongest : 1);
  std::erase_if(text, [](char c) { return !absl::ascii_isprint(c); });
  return text + "\n";
}

absl::Status Head::CheckNoInternalError() const {
  if (!absl::StartsWith(line, "F An internal error")) return absl::OkStatus();
  return absl::UnavailableError("it reports an internal error");
}

bool MayPassForHead(string_view text) {
  static const LazyRE2 kHead = {R"(A[ \t\v\f\r]*[+-]?\d+\n)", RE2::Latin1};
  return RE2::PartialMatch({text.data(), text.size()}, *kHead);
}

std::string Counted(string_view body) {
  return body.empty() ? "D\n" : absl::StrCat("A", body.size(), "\n", body, "C\n");
}

absl::StatusOr<Framer::Extent> Framer::Scan(string_view unread, bool ended) const {
  Extent extent;
  if (framing_ == Framing::kCounted) {
    ASSIGN_OR_RETURN(extent, ScanCounted(unread));
  } else if (!mark_.empty()) {
    extent = ScanToMark(unread, ended);
  } else if (framing_ == Framing::kEmptyLines) {
    const size_t end = unread.find("\n\n\n");
    extent = end != string_view::npos ? Extent{end + 3, true}
                                      : Extent{unread.size() - std::min<size_t>(unread.size(), 2)};
  } else {
    extent = ScanToEnd(unread, ended);
  }
  if (ended && !extent.whole) return absl::DataLossError("the reply was cut off");
  return extent;
}

// Before 4.5.0, IRRd counted characters.
absl::StatusOr<Framer::Extent> Framer::ScanCounted(string_view unread) const {
  if (length_ == 0) return Extent{0, true};
  const size_t last = length_ - consumed_ - 1;  // Never offered before the reply is whole.
  if (unread.size() < last + 3) return Extent{std::min(unread.size(), last)};
  const size_t end = unread.find("\nC\n", last);
  if (end == last) return Extent{end + 1, true, 2};
  const uint64_t spare = continuations_ + CountContinuations(unread.substr(0, end));
  if (end != string_view::npos && end == last + spare) return Extent{end + 1, true, 2};
  if (end == string_view::npos && unread.size() < last + spare + 3 && spare <= 3 * length_)
    return Extent{last};
  return Invalid("the reply does not end after the ", length_, " bytes that it announced");
}

Framer::Extent Framer::ScanToMark(string_view unread, bool ended) const {
  const size_t held = unread.size() - std::min(unread.size(), mark_.size());
  const size_t end = StaysOpen(framing_)                      ? unread.find(mark_)
                     : ended && absl::EndsWith(unread, mark_) ? held
                                                              : string_view::npos;
  return end == string_view::npos ? Extent{held} : Extent{end + 1, true, mark_.size() - 1};
}

Framer::Extent Framer::ScanToEnd(string_view unread, bool ended) const {
  // No other reply starts like one of these.
  static const LazyRE2 kShort = {R"((% 404\n|% whois42d v\d{1,9}|DN42:3:N:0-0|)\n)", RE2::Latin1};
  constexpr size_t kLongestShort = 32;
  if (framing_ == Framing::kDn42 && consumed_ == 0 && unread.size() <= kLongestShort) {
    if (!ended) return {};
    if (RE2::FullMatch({unread.data(), unread.size()}, *kShort)) return {unread.size(), true};
  }
  if (!ended) return {unread.size()};
  std::string ending(Last(absl::StrCat(tail_, Last(unread))));
  std::erase(ending, '\r');
  return {unread.size(), ending.ends_with(framing_ == Framing::kStream ? "\n\n" : "\n\n\n")};
}

void Framer::Consume(string_view bytes) {
  consumed_ += bytes.size();
  if (framing_ == Framing::kCounted) continuations_ += CountContinuations(bytes);
  tail_ = std::string(Last(absl::StrCat(tail_, Last(bytes))));
}

}  // namespace rpslsig::whois
