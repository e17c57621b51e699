#include "rpsl/classes.h"

#include <algorithm>

namespace rpslsig {
namespace {

// Each starts with the class's name and, but for aut-num, ends with the draft's extra attribute.
constexpr string_view kAsBlock[] = {"as-block", "org"};
constexpr string_view kAutNum[] = {"aut-num", "as-name",   "member-of", "import",    "mp-import",
                                   "export",  "mp-export", "default",   "mp-default"};
constexpr string_view kInetnum[] = {"inetnum", "netname", "country", "status", "org"};
constexpr string_view kInet6num[] = {"inet6num", "netname", "country", "status", "org"};
constexpr string_view kRoute[] = {"route", "origin", "holes", "member-of", "org"};
constexpr string_view kRoute6[] = {"route6", "origin", "holes", "member-of", "org"};
constexpr absl::Span<const string_view> kSets[] = {kAsBlock,  kAutNum, kInetnum,
                                                   kInet6num, kRoute,  kRoute6};

constexpr string_view kOtherClasses[] = {
    "as-set",   "dictionary",  "domain", "filter-set",   "inet-rtr",    "irt",
    "key-cert", "limerick",    "mntner", "organisation", "peering-set", "person",
    "poem",     "poetic-form", "role",   "route-set",    "rtr-set"};

}  // namespace

bool IsOneOf(string_view name, absl::Span<const string_view> names) {
  return std::ranges::any_of(names, [&](string_view other) { return IsNamed(name, other); });
}

ObjectClass ClassNamed(string_view name) {
  const auto* set =
      std::ranges::find_if(kSets, [&](auto names) { return IsNamed(name, names[0]); });
  return static_cast<ObjectClass>(set - kSets);
}

bool IsKnownClass(string_view name) {
  return ClassNamed(name) != ObjectClass::kOther || IsOneOf(name, kOtherClasses);
}

absl::Span<const string_view> MinimumSet(ObjectClass object_class, Dialect dialect) {
  if (object_class == ObjectClass::kOther) return {};
  absl::Span<const string_view> names = kSets[static_cast<size_t>(object_class)];
  if (dialect == Dialect::kRfc && object_class != ObjectClass::kAutNum) names.remove_suffix(1);
  return names;
}

bool IsSubmissionLine(string_view name) {
  return IsOneOf(name, {"password", "api-key", "override", "delete", "dry-run"});
}

bool IsRewrittenByRegistries(string_view name, ObjectClass object_class) {
  return IsOneOf(name, {"abuse-c", "admin-c", "changed", "created", "last-modified", "notify",
                        "ping-hdl", "remarks", "rpki-ov-state", "signature-state", "source",
                        "sponsoring-org", "tech-c", "zone-c"}) ||
         (object_class == ObjectClass::kAutNum &&
          IsOneOf(name, {"mnt-lower", "mnt-routes", "status"}));
}

}  // namespace rpslsig
