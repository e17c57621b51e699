#include "policy/ambiguity.h"

#include <algorithm>

namespace rpslsig {
namespace {

bool EndsLineElsewhere(char c) { return c == '\r' || c == '\0'; }

bool StartsSignable(string_view line) {
  return ClassNamed(LeadingName(line)) != ObjectClass::kOther;
}

// Whether a class's name follows a line of blanks, where some readers start a new object.
bool HasFalseEnd(const Object& object) {
  bool after_blank = false;
  for (string_view rest = object.text(); !rest.empty();) {
    const Line line = Line::First(rest, object.eol());
    rest.remove_prefix(line.size);
    if (after_blank && IsKnownClass(LeadingName(line.content))) return true;
    string_view name;
    const Line::Kind kind = line.Classify(name);
    if (kind != Line::Kind::kComment) after_blank = kind == Line::Kind::kBlank;
  }
  return false;
}

// Scripts look for lines that start with `route:`, and would take one in any object for a route.
bool PosesAsRoute(string_view name, const Object& object) {
  return IsOneOf(name, {"route", "route6"}) && ClassNamed(name) != object.object_class();
}

}  // namespace

string_view LeadingName(string_view line) {
  const auto* start = std::ranges::find_if(
      line, [](char c) { return absl::ascii_isalnum(c) || c == '#' || c == '%'; });
  const auto* end = std::find_if_not(
      start, line.end(), [](char c) { return absl::ascii_isalnum(c) || c == '-' || c == '_'; });
  const auto* colon = std::find_if(end, line.end(), absl::ascii_isgraph);
  if (colon == line.end() || *colon != ':') return {};
  return {start, static_cast<size_t>(end - start)};
}

bool HidesObject(const Record& record) {
  for (string_view rest = record.text; !rest.empty();) {
    const Line line = Line::First(rest, record.eol);
    rest.remove_prefix(line.size);
    string_view name;
    bool unseen = record.kind == Record::Kind::kStray || line.Classify(name) == Line::Kind::kStray;
    for (string_view part = line.content;; unseen = true) {
      const size_t size = std::ranges::find_if(part, EndsLineElsewhere) - part.begin();
      if (unseen && StartsSignable(part.substr(0, size))) return true;
      if (size == part.size()) break;
      part.remove_prefix(size + 1);
    }
  }
  return false;
}

absl::Status CheckPlain(const Object& object) {
  RETURN_IF_ERROR(object.CheckText());
  if (HasFalseEnd(object)) return Invalid("a line of blanks could be taken for its end");
  for (const Attribute& attribute : object.attributes()) {
    if (PosesAsRoute(attribute.name, object)) return Invalid("a line could be taken for a route");
  }
  return absl::OkStatus();
}

std::optional<std::string> Mend(const Object& object) {
  if (CheckPlain(object).ok()) return std::nullopt;
  std::string out;
  for (string_view rest = object.text(); !rest.empty();) {
    const Line line = Line::First(rest, object.eol());
    std::string content(line.content);
    std::ranges::replace_if(content, EndsLineElsewhere, ' ');
    string_view name;
    const Line::Kind kind = line.Classify(name);
    // Old servers read `*or:` as `origin:`.
    if (kind == Line::Kind::kStray || absl::StartsWith(name, "*")) {
      out += "# ";
    } else if (PosesAsRoute(name, object)) {
      out += "remarks: ";  // As a comment, it would leave its further lines to the attribute above.
    } else if (content.find_first_not_of(" \t") == std::string::npos) {
      out += '+';
    }
    absl::StrAppend(&out, content, rest.substr(content.size(), line.size - content.size()));
    rest.remove_prefix(line.size);
  }
  return out;
}

}  // namespace rpslsig
