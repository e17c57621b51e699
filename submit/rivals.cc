// Signing a route can cost the other origins of its prefix theirs.
#include <map>

#include "base/text.h"
#include "submit/job.h"

namespace rpslsig::submit {
namespace {

// IRRd says so of a route, and shows the ROAs themselves as routes of the source RPKI.
bool HasRoa(const Object& route) {
  const Attribute* state = route.Find("rpki-ov-state");
  return route.Source() == "RPKI" || (state != nullptr && state->Value() == "valid");
}

void AddClaim(const Object& route, Claims::Builder& claims) {
  if (const std::optional<RouteKey> key = RouteKey::Of(route))
    claims.Add(key->net, key->origin, claims.Source(route.Source().value_or("")), HolesOf(route));
}

// `ours` have one prefix, and are valid or would be.
void WarnOfPrefix(Job& job, const RelyingParty& party, const std::vector<const Item*>& ours) {
  const Item& first = *ours[0];
  const auto warn = [&](const auto&... parts) {
    job.warn(absl::StrCat(first.object.place, ": ", parts...));
  };
  const auto texts = job.registry->RoutesBeside(first.name());
  if (!texts.ok())
    return warn("the other routes of its prefix are not known: ", texts.status().message());
  Claims::Builder claims(/*more_specifics=*/false);
  for (const Item* item : ours) AddClaim(Object(item->object.text), claims);
  std::vector<std::pair<Object, Validity>> others;
  for (const std::string& text : *texts) {
    const Object route(text);
    others.emplace_back(route, party.Judge(route).validity);
    if (others.back().second == Validity::kValid) AddClaim(route, claims);
  }
  const RouteRules rules{.claims = std::make_shared<Claims>(std::move(claims))};
  for (const auto& [route, validity] : others) {
    RouteContext context = rules.Of(route).context;
    if (HasRoa(route)) context.roa = RoaState::kValid;
    if (ObjectionTo(Policy::kPreferSigned, validity, context) != Objection::kOutranked) continue;
    const std::string name = absl::StrCat(route.ClassName(), " ", KeyText(route), " in ",
                                          route.Source().value_or("no source"));
    warn("prefer-signed drops ", job.registry->secrets().Shown(name), ", which is ", Name(validity),
         " and has another origin; if it is wanted, sign it too or give it a ROA");
  }
}

}  // namespace

void WarnOfRivals(Job& job, const RelyingParty& party) {
  std::map<std::string, std::vector<const Item*>> by_prefix;
  for (const Item& item : job.items) {
    if (item.good && !item.object.delete_reason && !item.name().origin.empty())
      by_prefix[item.name().key].push_back(&item);
  }
  for (const auto& [prefix, ours] : by_prefix) {
    if (job.registry->silence().ok()) WarnOfPrefix(job, party, ours);
  }
}

}  // namespace rpslsig::submit
