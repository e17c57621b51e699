#include "submit/comparison.h"

#include <algorithm>
#include <map>
#include <set>
#include <vector>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "rpsl/canonical.h"
#include "rpsl/settle.h"

namespace rpslsig::submit {
namespace {

using ValuesByName = std::map<std::string, std::vector<std::string>>;

// The RIPE Database sets or drops these, whatever is submitted.
bool IsRipesOwn(string_view name, ObjectClass object_class) {
  return IsOneOf(name, {"changed", "sponsoring-org"}) ||
         (IsRewrittenByRegistries(name, object_class) &&
          !IsRewrittenByRegistries(name, ObjectClass::kOther));
}

// Outside free text, registries change the case of names, the blanks in lists and the spelling of
// numbers. A change to a signed attribute is caught by the signature.
std::string ComparedValue(Attribute attribute) {
  if (attribute.Is(kSignatureName))
    return absl::StrCat(attribute.carrier ? "remarks " : "", attribute.Value());
  if (IsOneOf(attribute.name, {"descr", "remarks"})) return attribute.Value();
  // The canonical form knows the numbers only in attributes that it expects to be signed.
  if (absl::EndsWithIgnoreCase(attribute.name, "members") ||
      absl::EndsWithIgnoreCase(attribute.name, "-set")) {
    attribute.name = "member-of";
  }
  std::string value;
  AppendCanonicalValue(attribute, Dialect::kRfc, value);
  absl::AsciiStrToUpper(&value);
  return absl::StrJoin(absl::StrSplit(value, absl::ByAnyChar(", "), absl::SkipEmpty()), " ");
}

ValuesByName ComparedValues(const Object& object, Api api) {
  std::set<std::string> names;
  for (const Attribute& attribute : object.attributes())
    names.insert(absl::AsciiStrToLower(attribute.name));
  names.erase(std::string(kSignatureName));
  const std::optional<std::string> text = Settle(object, {names.begin(), names.end()});
  const Object settled(text ? *text : object.text());
  ValuesByName values;
  for (const Attribute& attribute : settled.attributes()) {
    if (IsStamp(attribute.name) ||
        (api == Api::kRipe && IsRipesOwn(attribute.name, object.object_class()))) {
      continue;
    }
    values[absl::AsciiStrToLower(attribute.name)].push_back(ComparedValue(attribute));
  }
  return values;
}

}  // namespace

bool IsStamp(string_view name) {
  return IsOneOf(name, {"created", "last-modified", "rpki-ov-state", kStateName});
}

std::optional<std::string> FirstDifference(const Object& submitted, const Object& copy, Api api) {
  const ValuesByName ours = ComparedValues(submitted, api);
  ValuesByName theirs = ComparedValues(copy, api);
  for (const auto& [name, values] : ours) {
    std::vector<std::string>& stored = theirs[name];
    if (name == kSignatureName) {
      const std::set<std::string> wanted(values.begin(), values.end());
      std::erase_if(stored, [&](const std::string& value) { return !wanted.contains(value); });
    }
    if (stored != values) return name;
  }
  for (const auto& [name, values] : theirs) {
    if (name != kSignatureName && !ours.contains(name)) return name;
  }
  return std::nullopt;
}

std::string InRemarks(const Object& object) {
  return object.Edited([&](const Attribute& attribute) -> std::optional<std::string> {
    if (!object.IsSignature(attribute) || attribute.carrier) return std::nullopt;
    std::string line;
    object.AppendAttribute(line, "remarks", "signature: " + attribute.Value());
    return line;
  });
}

}  // namespace rpslsig::submit
