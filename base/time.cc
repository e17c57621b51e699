#include "base/time.h"

#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "base/text.h"

namespace rpslsig {
namespace {

// Whether `text` has the form `shape`, in which 0 stands for any digit.
bool HasShape(string_view text, string_view shape) {
  if (text.size() != shape.size()) return false;
  for (size_t i = 0; i < shape.size(); ++i) {
    const bool fits =
        shape[i] == '0' ? absl::ascii_isdigit(text[i]) : absl::ascii_toupper(text[i]) == shape[i];
    if (!fits) return false;
  }
  return true;
}

int TwoDigits(string_view text, size_t at) { return (text[at] - '0') * 10 + (text[at + 1] - '0'); }

string_view TakeDigits(string_view& text) {
  const string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

std::optional<absl::Duration> ParseOffset(string_view text) {
  if (HasShape(text, "Z")) return absl::ZeroDuration();
  if (!HasShape(text, "+00:00") && !HasShape(text, "-00:00")) return std::nullopt;
  if (TwoDigits(text, 1) > 23 || TwoDigits(text, 4) > 59) return std::nullopt;
  const absl::Duration offset = absl::Hours(TwoDigits(text, 1)) + absl::Minutes(TwoDigits(text, 4));
  return text[0] == '-' ? -offset : offset;
}

std::optional<absl::Duration> Unit(char letter) {
  constexpr int kSeconds[] = {1, 60, 3600, 24 * 3600, 7 * 24 * 3600, 365 * 24 * 3600};
  const size_t index = string_view("smhdwy").find(letter);
  return index == string_view::npos ? std::nullopt : std::optional(absl::Seconds(kSeconds[index]));
}

}  // namespace

absl::Time DateTime::Instant() const {
  int64_t nanoseconds = 0;
  for (size_t i = 0; i < 9; ++i) {
    nanoseconds = nanoseconds * 10 + (i < fraction.size() ? fraction[i] - '0' : 0);
  }
  return minute + absl::Seconds(second) + absl::Nanoseconds(nanoseconds);
}

std::string DateTime::ToString() const {
  return absl::StrFormat("%s:%02d%s%sZ",
                         absl::FormatTime("%E4Y-%m-%dT%H:%M", minute, absl::UTCTimeZone()), second,
                         fraction.empty() ? "" : ".", fraction);
}

std::optional<DateTime> ParseDateTime(string_view text) {
  constexpr string_view kShape = "0000-00-00T00:00:00";
  if (!HasShape(text.substr(0, kShape.size()), kShape)) return std::nullopt;
  const int month = TwoDigits(text, 5);
  const int day = TwoDigits(text, 8);
  const int hour = TwoDigits(text, 11);
  const int minute = TwoDigits(text, 14);
  const absl::CivilMinute civil(TwoDigits(text, 0) * 100 + TwoDigits(text, 2), month, day, hour,
                                minute);
  DateTime result{.second = TwoDigits(text, 17)};
  if (civil.month() != month || civil.day() != day || civil.hour() != hour ||
      civil.minute() != minute || result.second > 60) {
    return std::nullopt;
  }
  text.remove_prefix(kShape.size());
  if (!text.empty() && text[0] == '.') {
    text.remove_prefix(1);
    result.fraction = TakeDigits(text);
    if (result.fraction.empty()) return std::nullopt;
  }
  const std::optional<absl::Duration> offset = ParseOffset(text);
  if (!offset) return std::nullopt;
  result.minute = absl::FromUnixSeconds((civil - absl::CivilMinute(1970)) * 60) - *offset;
  return result;
}

absl::StatusOr<absl::Time> ParseTime(string_view text) {
  const std::string full = absl::StrCat(text, HasShape(text, "0000-00-00") ? "T00:00:00Z" : "");
  if (const std::optional<DateTime> time = ParseDateTime(full)) return time->Instant();
  return Invalid(Quoted(text), " is not a time; write it like 2027-01-01T00:00:00Z or 2027-01-01");
}

absl::StatusOr<absl::Duration> ParseDuration(string_view text) {
  absl::Duration total;
  if (text == "0") return total;
  string_view rest = text;
  do {
    uint32_t count = 0;
    if (!absl::SimpleAtoi(TakeDigits(rest), &count) || rest.empty() || !Unit(rest[0])) {
      return Invalid(Quoted(text), " is not a duration; write it like 90d, 12h or 30s");
    }
    total += *Unit(rest[0]) * count;
    rest.remove_prefix(1);
  } while (!rest.empty());
  if (total > *Unit('y') * 1000) return Invalid(Quoted(text), " is more than 1000 years");
  return total;
}

absl::StatusOr<absl::Time> ParseTimeOrDuration(string_view text, absl::Time start) {
  if (text.find('-') != string_view::npos) return ParseTime(text);
  ASSIGN_OR_RETURN(const absl::Duration duration, ParseDuration(text));
  return start + duration;
}

std::string TimeToString(absl::Time time) {
  // Formatting is slow, and the signatures of a dump mostly share their times.
  thread_local std::array<std::pair<absl::Time, std::string>, 2> recent;
  if (recent[0].first != time || recent[0].second.empty()) std::swap(recent[0], recent[1]);
  if (recent[0].first != time || recent[0].second.empty()) {
    recent[0] = {time, absl::FormatTime("%E4Y-%m-%dT%H:%M:%SZ", time, absl::UTCTimeZone())};
  }
  return recent[0].second;
}

absl::Time NowInSeconds() { return absl::FromUnixSeconds(absl::ToUnixSeconds(absl::Now())); }

}  // namespace rpslsig
