#include "policy/ambiguity.h"

#include <re2/re2.h>

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/limits.h"
#include "rpsl/signature.h"

namespace rpslsig {
namespace {

using Kind = Ambiguity::Kind;

// IRRd deletes what it cannot print, and trims commas.
bool IsVisible(string_view text) {
  static const LazyRE2 kLetter = {R"([^\PL\x{10000}-\x{10ffff}])"};
  return std::ranges::any_of(text, [](char c) { return absl::ascii_isgraph(c) && c != ','; }) ||
         RE2::PartialMatch({text.data(), text.size()}, *kLetter);
}

// Old servers read `*rt` as `route`, `*or` as `origin`, and so on.
bool IsShortForRoute(string_view name) {
  return absl::StartsWith(name, "*") && IsOneOf(name, {"*rt", "*r6"});
}

bool IsSignableClass(string_view name) {
  return ClassNamed(name) != ObjectClass::kOther || IsShortForRoute(name);
}

// Scripts look for lines that start with `route:`, and would take one in any object for a route.
bool PosesAsRoute(string_view name, const Object& object) {
  return IsOneOf(name, {"route", "route6"}) && ClassNamed(name) != object.object_class();
}

// Where IRRd tidies a value, it does the same to each copy of it in the attribute's comments. That
// can make any name of what follows a false line end there. Plain free text it leaves alone.
bool MayGainName(const Attribute& attribute) {
  return absl::StrContains(attribute.text.substr(attribute.value_start), ':') &&
         !(IsOneOf(attribute.name, {"descr", "remarks"}) &&
           std::ranges::all_of(attribute.Value(), absl::ascii_isprint));
}

// Goes through the lines that we see, and through those that others see after a false line end.
class AmbiguityFinder {
 public:
  AmbiguityFinder(const Object& object, const std::vector<std::string>& also_signed)
      : object_(object), also_signed_(also_signed), next_(object.attributes()) {}

  Ambiguity Run() {
    string_view end = FalseLineEnd::Find(object_.text());
    for (string_view rest = object_.text(); !rest.empty(); ++line_) {
      const bool known = !next_.empty() && next_[0].text.data() == rest.data() && !next_[0].folded;
      const Line line =
          known ? Line::Only(next_[0].text, object_.eol()) : Line::First(rest, object_.eol());
      if (end.data() < rest.data()) end = FalseLineEnd::Find(rest);
      const auto up_to_end = [&](const char* start) {
        return string_view(start, std::min(end.data(), line.content.end()) - start);
      };
      string_view part = up_to_end(rest.data());
      ReadLine(line, part);
      for (bool in_comment = absl::StartsWith(part, "%"); end.data() < line.content.end();) {
        in_comment = in_comment || absl::StrContains(part, '#');
        if (end[0] == '\r' || end[0] == '\0') Flaw("it has a lone CR or a NUL");
        const char* start = end.end();
        // Past its second byte, a run changes nothing. A crash can leave megabytes of NULs.
        const string_view after = line.content.substr(start - rest.data());
        const size_t run = std::min(after.find_first_not_of(end[0]), after.size());
        if (end.size() == 1 && run > 1) start += run - 1;
        end = FalseLineEnd::Find(rest, start - rest.data());
        ReadAfterFalseEnd(part = up_to_end(start), in_comment);
      }
      rest.remove_prefix(line.size);
    }
    ReadSequel();
    return found_;
  }

 private:
  // `part` is the line up to its first false end.
  void ReadLine(const Line& line, string_view part) {
    if (!next_.empty() && next_[0].text.data() == part.data()) return ReadAttribute();
    string_view name;
    const Line::Kind kind = line.Classify(name);
    if (kind == Line::Kind::kComment) return;
    if (current_ != nullptr && (kind == Line::Kind::kContinuation || kind == Line::Kind::kBlank)) {
      if (gap_ && IsKnownClass(LeadingName(part)))
        Flaw("a line of blanks could be taken for its end");
      gap_ = !IsVisible(part);
      return;
    }
    CheckUnseenStart(LeadingName(part));
    Flaw("a line is not an attribute, a continuation or a comment");
    gap_ = true;
  }

  void ReadAttribute() {
    const bool first = std::exchange(current_, next_.data()) == nullptr;
    next_.remove_prefix(1);
    const string_view name = current_->name;
    const bool after_gap = std::exchange(gap_, false);
    current_is_signed_.reset();
    comments_checked_ = false;
    if (cut_line_ > 0 && IsSigned(name)) {
      Note(Kind::kChangesSigned,
           "other readers would take a control character for its end, and lose signed attributes",
           cut_line_);
    }
    if (first ? IsShortForRoute(name) || (after_gap && object_.signable())
              : after_gap && IsKnownClass(name)) {
      return HidesObject();
    }
    if (first || !IsSignableClass(name)) return;
    if (ClassNamed(name) == object_.object_class() || !IsKnownClass(object_.attributes()[0].name))
      return HidesObject();
    if (PosesAsRoute(name, object_))
      Note(Kind::kFalseRoute, "a line could be taken for a route", line_);
  }

  void ReadAfterFalseEnd(string_view part, bool in_comment) {
    const std::string name = LeadingName(part);
    CheckUnseenStart(name);
    if (in_comment && current_ != nullptr && !std::exchange(comments_checked_, true) &&
        MayGainName(*current_)) {
      HidesObject();
    }
    const bool comment = absl::StartsWith(part, "#") || absl::StartsWith(part, "%");
    if ((CurrentIsSigned() && !(in_comment && comment)) || IsSigned(name)) {
      Note(Kind::kChangesSigned,
           "other readers would take a control character for a line end, and find signed "
           "attributes changed",
           line_);
    }
    if (comment) return;
    gap_ = !IsVisible(part);
    if (gap_ && cut_line_ == 0) cut_line_ = line_;
    if (gap_ || !name.empty()) Flaw("other readers would take a control character for a line end");
  }

  // For a line that is no attribute to us.
  void CheckUnseenStart(const std::string& name) {
    if (IsSignableClass(name) || (current_ != nullptr && gap_ && IsKnownClass(name))) HidesObject();
  }

  void ReadSequel() {
    bool continues_last = true;
    for (string_view rest = object_.sequel(); !rest.empty(); ++line_) {
      const Line line = Line::First(rest, object_.eol());
      rest.remove_prefix(line.size);
      for (const string_view part : absl::StrSplit(line.content, FalseLineEnd())) {
        const bool indented = !part.empty() && absl::StrContains(" \t+", part[0]);
        const std::string name = indented ? "" : LeadingName(part);
        continues_last = continues_last && name.empty();
        // Without the invisible characters at its start, a stray line may be a continuation.
        const auto* mark = std::ranges::find_if(part, absl::ascii_isgraph);
        const bool continues = continues_last && mark != part.begin() && mark != part.end() &&
                               *mark != '#' && *mark != '%';
        const bool endless =
            rest.empty() && object_.text().size() + object_.sequel().size() > limits::kObjectBytes;
        if ((continues && CurrentIsSigned()) || IsSigned(endless ? "signature" : name)) {
          Note(Kind::kChangesSigned,
               "no empty line ends it, so other readers would add a later line to what is signed",
               line_);
        }
      }
    }
  }

  // A name may be megabytes long, so it is looked up once.
  bool CurrentIsSigned() {
    if (!current_is_signed_) current_is_signed_ = current_ != nullptr && IsSigned(current_->name);
    return *current_is_signed_;
  }

  // Always false for an unsigned object.
  bool IsSigned(string_view name) {
    if (!signed_) signed_ = SignedNames();
    return !signed_->empty() &&
           (absl::StartsWith(name, "*") || signed_->contains(absl::AsciiStrToLower(name)));
  }

  absl::flat_hash_set<std::string> SignedNames() const {
    if (!object_.signable() || object_.CountSignatures() == 0) return {};
    absl::flat_hash_set<std::string> names(also_signed_.begin(), also_signed_.end());
    names.emplace("signature");
    for (const string_view name : MinimumSet(object_.object_class(), Dialect::kRfc))
      names.emplace(name);
    for (const Attribute& attribute : object_.attributes()) {
      if (!object_.IsSignature(attribute)) continue;
      const auto parsed = SignatureAttribute::Parse(attribute.Value());
      if (const auto* signature = std::get_if<SignatureAttribute>(&parsed))
        names.insert(signature->names.begin(), signature->names.end());
    }
    return names;
  }

  void HidesObject() {
    Note(Kind::kHiddenObject, "other readers could find another object in it", line_);
  }
  // Text that is no object and no comment, such as a server's version, has no rules to break.
  void Flaw(string_view why) {
    if (!object_.attributes().empty() || absl::StrContains("#%", object_.text()[0]))
      Note(Kind::kFlaw, why, line_);
  }
  void Note(Kind kind, string_view why, size_t line) {
    if (kind > found_.kind) found_ = {kind, why, line};
  }

  const Object& object_;
  const std::vector<std::string>& also_signed_;
  std::optional<absl::flat_hash_set<std::string>> signed_;  // Once they are needed.
  const Attribute* current_ = nullptr;
  std::optional<bool> current_is_signed_;
  bool comments_checked_ = false;  // Those of `current_`.
  absl::Span<const Attribute> next_;
  size_t line_ = 1;
  bool gap_ = false;     // The last line was blank or stray, so some readers look for a new object.
  size_t cut_line_ = 0;  // The first in which a false line end makes an empty line.
  Ambiguity found_;
};

}  // namespace

std::string Ambiguity::ToString() const {
  return absl::StrCat(why, " (line ", line, " of the object)");
}

Ambiguity FindAmbiguity(const Object& object) { return AmbiguityFinder(object, {}).Run(); }

absl::Status CheckSigned(const Object& object, const std::vector<std::string>& also_signed) {
  const Ambiguity ambiguity = AmbiguityFinder(object, also_signed).Run();
  if (ambiguity.kind != Kind::kNone || object.oversize()) RETURN_IF_ERROR(object.CheckText());
  return ambiguity.kind >= Kind::kChangesSigned ? Invalid(ambiguity.ToString()) : absl::OkStatus();
}

absl::Status CheckSignable(const Object& object, std::string text,
                           const std::vector<std::string>& names) {
  object.AppendAttribute(text, "signature", "");
  return CheckSigned(Object(text, object.eol()), names);
}

std::string Mend(const Object& object) {
  std::string out;
  bool started = false;
  for (string_view rest = object.text(); !rest.empty();) {
    const Line line = Line::First(rest, object.eol());
    const std::string content = absl::StrJoin(absl::StrSplit(line.content, FalseLineEnd()), " ");
    string_view name;
    const Line::Kind kind = line.Classify(name);
    const bool continues = name.empty() && kind != Line::Kind::kComment;
    if (kind == Line::Kind::kStray || (continues && !started) ||
        (absl::StartsWith(name, "*") && !out.empty())) {
      out += "# ";
    } else if (PosesAsRoute(name, object)) {
      out += "remarks: ";  // As a comment, it would leave its further lines to the attribute above.
    } else if (continues && !IsVisible(content)) {
      out += '+';
    } else {
      started = started || !name.empty();
    }
    absl::StrAppend(&out, content,
                    rest.substr(line.content.size(), line.size - line.content.size()));
    rest.remove_prefix(line.size);
  }
  return out;
}

std::string LeadingName(string_view line) {
  std::string name;
  for (size_t at = 0; at < line.size() && line[at] != '#' && line[at] != '%'; ++at) {
    const char c = line[at];
    if (c == ':' && !name.empty()) {
      const bool is_short = name.size() == 2 && absl::StrContains(line.substr(0, at), '*');
      return is_short ? "*" + name : name;
    }
    if (absl::ascii_isalnum(c) || (!name.empty() && (c == '-' || c == '_'))) {
      name += absl::ascii_tolower(c);
    } else if (absl::StartsWith(line.substr(at), "\u212a")) {
      name += 'k';  // The lower case of the Kelvin sign.
    } else if (!name.empty() && absl::ascii_isgraph(c) && c != ',') {
      break;
    }
  }
  return "";
}

}  // namespace rpslsig
