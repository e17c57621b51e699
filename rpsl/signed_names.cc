#include "rpsl/signed_names.h"

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "base/typed.h"
#include "rpsl/signature.h"

namespace rpslsig {
namespace {

// Those of the six classes in RFCs 2622, 2725 and 4012, and in the templates of IRRd, the RIRs and
// DN42.
constexpr string_view kKnownAttributes[] = {
    "abuse-c",  "abuse-mailbox",   "admin-c",       "aggr-bndry",  "aggr-mtd",  "as-block",
    "as-name",  "assignment-size", "aut-num",       "changed",     "cidr",      "components",
    "country",  "created",         "default",       "default-via", "descr",     "ds-rdata",
    "export",   "export-comps",    "export-via",    "geofeed",     "geoidx",    "geoloc",
    "holes",    "import",          "import-via",    "inet6num",    "inetnum",   "inject",
    "language", "last-modified",   "max-length",    "member-of",   "mnt-by",    "mnt-domains",
    "mnt-irt",  "mnt-lower",       "mnt-routes",    "mp-default",  "mp-export", "mp-import",
    "netname",  "notify",          "nserver",       "org",         "origin",    "ping-hdl",
    "pingable", "policy",          "prefixlen",     "remarks",     "rev-srv",   "roa-uri",
    "route",    "route6",          "rpki-ov-state", "signature",   "source",    "sponsoring-org",
    "status",   "tech-c",          "zone-c"};

}  // namespace

absl::StatusOr<SignedNames> SignedNames::Parse(const std::string& typed, Dialect dialect) {
  SignedNames names;
  names.dialect_ = dialect;
  for (const std::string& word : SplitTyped({absl::StrReplaceAll(typed, {{"+", ","}})})) {
    ASSIGN_OR_RETURN(const auto parsed, ParseNameList(absl::StripSuffix(word, ":")));
    const std::string& name = parsed[0];
    if (IsSubmissionLine(name) || name == kStateName)
      return Invalid(Quoted(name), " is not part of a stored object and is never signed");
    if (name == "all") {
      names.all_ = true;
    } else if (name == "present") {
      names.only_present_ = true;
    } else {
      names.extra_.push_back(name);
    }
  }
  return names;
}

std::vector<std::string> SignedNames::For(const Object& object) const {
  std::vector<std::string> names;
  absl::flat_hash_set<std::string> seen = {std::string(kSignatureName)};
  const auto add = [&](string_view name) {
    std::string lower = absl::AsciiStrToLower(name);
    if (seen.insert(lower).second) names.push_back(std::move(lower));
  };
  const auto add_if_wanted = [&](string_view name) {
    if (!only_present_ || object.Find(name) != nullptr) add(name);
  };
  for (const string_view name : MinimumSet(object.object_class(), dialect_)) add_if_wanted(name);
  for (const std::string& name : extra_) add_if_wanted(name);
  for (const Attribute& attribute : object.attributes()) {
    if (all_ && !IsSubmissionLine(attribute.name) &&
        !IsRewrittenByRegistries(attribute.name, object.object_class())) {
      add(attribute.name);
    }
  }
  if (!only_present_) names.emplace_back(kSignatureName);
  return names;
}

std::vector<std::string> SignedNames::Warnings() const {
  std::vector<std::string> warnings;
  for (const std::string& name : extra_) {
    const auto warn = [&](string_view what) {
      warnings.push_back(absl::StrCat("attributes: ", Quoted(name), what));
    };
    if (!IsOneOf(name, kKnownAttributes)) {
      warn(" is not an attribute that registries are known to have" +
           DidYouMean(name, kKnownAttributes));
    } else if (name == "source") {
      // It changes only as an object moves, and is signed in order to prevent that.
    } else if (IsRewrittenByRegistries(name, ObjectClass::kOther)) {
      warn(" is changed or withheld by some registries, which breaks the signature");
    } else if (IsRewrittenByRegistries(name, ObjectClass::kAutNum)) {
      warn(" in an aut-num is changed or removed by the RIPE Database, which breaks the signature");
    }
  }
  return warnings;
}

}  // namespace rpslsig
