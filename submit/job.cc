#include "submit/job.h"

#include "base/time.h"
#include "submit/comparison.h"

namespace rpslsig::submit {

std::string Job::Carried(const Item& item) const {
  const bool in_remarks = settings.carrier == Carrier::kRemarks ||
                          (settings.carrier == Carrier::kAuto && state.refuses_signature);
  return in_remarks ? InRemarks(Object(item.text)) : item.text;
}

std::optional<std::string> Job::Difference(const Item& item) const {
  // Another party may add a signature, but an earlier one of ours must not linger.
  if (SerialsIn(item.copy) != SerialsIn(item.text)) return std::string(kSignatureName);
  const auto name = FirstDifference(Object(Carried(item)), Object(item.copy.value()), settings.api);
  return name ? std::optional(registry->secrets().Shown(*name)) : std::nullopt;
}

void Job::SubmitSince(Item& item, string_view why) const {
  item.step = Item::Step::kSubmit;
  item.plan = absl::StrCat("submitted, since ", why);
  if (dry_run) item.Finish("would be " + item.plan);
}

std::set<std::string> Job::SerialsIn(const std::optional<std::string>& text) const {
  std::set<std::string> serials;
  for (const SignatureAttribute& signature : SignaturesIn(text)) {
    if (auto serial = ca->SerialAt(*signature.certificate)) serials.insert(*std::move(serial));
  }
  return serials;
}

std::vector<SignatureAttribute> SignaturesIn(const std::optional<std::string>& text) {
  std::vector<SignatureAttribute> signatures;
  if (!text) return signatures;
  const Object object(*text);
  for (const Attribute& attribute : object.attributes()) {
    if (!object.IsSignature(attribute)) continue;
    auto parsed = SignatureAttribute::Parse(attribute.Value());
    if (auto* signature = std::get_if<SignatureAttribute>(&parsed))
      signatures.push_back(std::move(*signature));
  }
  return signatures;
}

bool IsCurrent(const Ledger& ledger, const std::string& serial) {
  const auto entry = ledger.issued.find(serial);
  return entry != ledger.issued.end() && !entry->second.revoked &&
         entry->second.expires > NowInSeconds();
}

}  // namespace rpslsig::submit
