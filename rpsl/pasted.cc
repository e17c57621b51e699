#include "rpsl/pasted.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "base/typed.h"

namespace rpslsig {
namespace {

// No mail program wraps lines that are shorter.
constexpr size_t kNarrowestMail = 60;

constexpr string_view kQuoted =
    "the lines start with '>', as in a reply to e-mail; remove that from each";
constexpr string_view kIndented = "the lines are indented; start each attribute in column 1";
constexpr string_view kEncoded =
    "the text is in quoted-printable, as e-mail travels, with '=3D' for '='; copy it from a mail "
    "program, which decodes that";
constexpr string_view kWrapped =
    "a long line seems to have been wrapped, as mail programs do; join it or indent its rest, and "
    "send what 'sign --fold' writes";

// The name of the attribute that `text` would be at the start of a line, or nothing.
string_view WouldBeName(string_view text) {
  string_view name;
  Line{text}.Classify(name);
  return name;
}

class DamageFinder {
 public:
  explicit DamageFinder(const Object& object)
      : eol_(object.eol()), in_object_(!object.attributes().empty()) {}

  string_view Read(string_view text) {
    while (!text.empty()) {
      const Line line = Line::First(text, eol_);
      text.remove_prefix(line.size);
      if (const string_view damage = ReadLine(line); !damage.empty()) return damage;
      previous_ = line.content;
    }
    return {};
  }

 private:
  string_view ReadLine(const Line& line) {
    const string_view content = line.content;
    string_view name;
    const Line::Kind kind = line.Classify(name);
    if (kind == Line::Kind::kAttribute) current_ = name;
    if (in_object_ && absl::StrContains(content, " v=3D")) return kEncoded;
    if (kind != Line::Kind::kStray && kind != Line::Kind::kContinuation) return {};

    const string_view bare = TrimTyped(content);
    if (absl::StartsWith(content, ">")) {
      const string_view rest = bare.substr(std::min(bare.find_first_not_of("> \t"), bare.size()));
      if (!WouldBeName(TrimTyped(rest)).empty()) return kQuoted;
    }
    // Free text may show an example of an object, but a key or a source has one line.
    const bool one_line = IsKnownClass(current_) || IsOneOf(current_, {"origin", "source"});
    const string_view inner = bare.data() == content.data() ? "" : WouldBeName(bare);
    if (!inner.empty() && (in_object_ ? one_line : IsKnownClass(inner))) return kIndented;

    if (kind != Line::Kind::kStray || !in_object_ || IsOneOf(bare, {"EOF", "C", "D"})) return {};
    const size_t first_word = std::min(content.find(' '), content.size());
    if (previous_.size() + first_word < kNarrowestMail) return {};
    // RFC 2045, 6.7. A line of base64 may end in `=` too, but only at the end of its value.
    const bool soft_break = previous_.size() <= 76 && absl::EndsWith(previous_, "=") &&
                            !IsOneOf(current_, {"signature", "remarks"});
    return soft_break ? kEncoded : kWrapped;
  }

  const char eol_;
  const bool in_object_;
  string_view current_;  // The name of the last attribute.
  string_view previous_;
};

}  // namespace

std::string PastingDamage(const Object& object) {
  DamageFinder finder(object);
  const string_view damage = finder.Read(object.text());
  return std::string(damage.empty() ? finder.Read(object.sequel()) : damage);
}

std::string WhyAllIsKey(const Object& object) {
  const bool suspect = object.attributes().size() == 1 && object.attributes()[0].folded;
  return suspect ? PastingDamage(object) : "";
}

void AddPastingDamage(const Object& object, std::string& message) {
  const std::string damage = PastingDamage(object);
  if (!damage.empty()) absl::StrAppend(&message, "; ", damage);
}

}  // namespace rpslsig
