#include "submit/object_name.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/limits.h"
#include "base/text.h"
#include "rpsl/key.h"

namespace rpslsig::submit {
namespace {

// RFC 2622, 2.
bool IsPlainName(string_view name) {
  return !name.empty() && absl::ascii_isalnum(name[0]) && std::ranges::all_of(name, [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_';
  });
}

absl::StatusOr<std::string> SetName(const std::string& value) {
  std::vector<std::string> parts = absl::StrSplit(absl::AsciiStrToUpper(value), ':');
  for (std::string& part : parts) {
    if (const std::optional<Number> number = ParseAsNumber(part)) part = number->ToString();
  }
  if (value.size() > limits::kSetNameBytes || !std::ranges::all_of(parts, IsPlainName))
    return Invalid(Quoted(value), " is not the name of a set (RFC 2622, 5)");
  return absl::StrJoin(parts, ":");
}

absl::StatusOr<std::string> SoleSource(const Object& object) {
  const auto count =
      std::ranges::count_if(object.attributes(), [](const Attribute& a) { return a.Is("source"); });
  if (count == 0) return Invalid("it has no 'source:' line, which names the registry's database");
  if (count > 1)
    return Invalid("it has ", count, " 'source:' lines; part objects by an empty line");
  std::string source = object.Source().value_or("");
  if (source.size() > limits::kSourceNameBytes || !IsPlainName(source))
    return Invalid(Quoted(source), " is not the name of a source");
  return source;
}

}  // namespace

bool IsSubmittedClass(string_view name) {
  return ClassNamed(name) != ObjectClass::kOther ||
         (IsKnownClass(name) && absl::EndsWithIgnoreCase(name, "-set"));
}

absl::StatusOr<ObjectName> ObjectName::Of(const Object& object) {
  ObjectName name{.object_class = object.ClassName()};
  if (!IsSubmittedClass(name.object_class))
    return Invalid("only routes, aut-nums, address and AS blocks, and sets are submitted");
  ASSIGN_OR_RETURN(name.source, SoleSource(object));
  if (!object.signable()) {
    ASSIGN_OR_RETURN(name.key, SetName(object.attributes()[0].Value()));
    return name;
  }
  ASSIGN_OR_RETURN(const ObjectKey key, ObjectKey::Parse(object));
  const bool has_ends = object.object_class() == ObjectClass::kInetnum ||
                        object.object_class() == ObjectClass::kAsBlock;
  name.key = has_ends ? key.resource.EndsToString() : key.resource.ToString();
  if (key.origin) name.origin = key.origin->ToString();
  return name;
}

std::string ObjectName::ToString() const {
  return absl::StrCat(object_class, " ", key, origin.empty() ? "" : " ", origin, " in ", source);
}

}  // namespace rpslsig::submit
