#include "plugin/registry.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "base/text.h"
#include "base/time.h"
#include "plugin/advice.h"
#include "plugin/readings.h"
#include "plugin/succession.h"

namespace rpslsig {
namespace {

// A signature is of use only if it also holds on the text that clients get.
Verdict VerifyBoth(const Context& context, const Object& stored, std::optional<string_view> served,
                   absl::Time deadline) {
  Verdict verdict = context.Verify(stored, deadline);
  if (!served || verdict.validity != Validity::kValid) return verdict;
  Verdict second = context.Verify(Object(*served), deadline);
  if (second.validity == Validity::kValid) return verdict;
  second.validity = Validity::kInvalid;
  second.finding = {Reason::kBadSignature,
                    "the registry hides part of a signed value from its clients, as it does with "
                    "whatever looks like a password hash; reword that value"};
  return second;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Registry>> Registry::Open(Settings settings) {
  TrustSettings read_only = settings.trust;
  read_only.offline = true;
  read_only.cache.clear();
  RETURN_IF_ERROR(Trust::Open(read_only, nullptr).status());
  std::shared_ptr<RegistrySigner> signer;
  if (settings.signing) {
    ASSIGN_OR_RETURN(signer, RegistrySigner::Open(*settings.signing, NowInSeconds()));
  }
  return std::make_unique<Registry>(std::move(settings), std::move(signer));
}

Registry::Registry(Settings settings, std::shared_ptr<RegistrySigner> signer)
    : settings_(std::move(settings)),
      signer_(std::move(signer)),
      context_(settings_.trust, settings_.coverage) {}

absl::StatusOr<Decision> Registry::Decide(const Arrival& arrival) const {
  ASSIGN_OR_RETURN(const Context* context, context_.Get());
  const Object came(arrival.stored);
  const Policy policy =
      std::max(settings_.policies.For(arrival.source), settings_.policies.For(came));
  const bool signs = arrival.way != Way::kImport && signer_ && signer_->Selects(came);
  if (arrival.way == Way::kRenewal && !(signs && IsDue(came)))
    return Decision{.accepted = true, .judged = std::string(arrival.stored)};

  // Whoever edits an object that we signed sends our old signature back with it.
  const auto to_judge = [&](string_view text) {
    return signs ? WithoutOurs(text) : std::string(text);
  };
  Decision decision{.judged = to_judge(arrival.stored)};
  const Object object(decision.judged);
  const std::optional<std::string> served =
      arrival.served ? std::optional(to_judge(*arrival.served)) : std::nullopt;
  decision.verdict = VerifyBoth(*context, object, served, arrival.deadline);
  if (signs) RETURN_IF_ERROR(CheckReliable(decision.verdict));
  // An import must go on, and reports what it leaves out as unverifiable.
  if (arrival.way == Way::kSubmission) RETURN_IF_ERROR(CheckReliable(policy, decision.verdict));
  if (std::optional<std::string> why = WhyRefused(*context, arrival, policy, signs, decision)) {
    decision.message = *std::move(why);
    return decision;
  }

  decision.accepted = true;
  const Validity validity = decision.verdict.validity;
  const bool strips = policy == Policy::kStrip && validity == Validity::kInvalid;
  // A stored `signature-state:` would go on telling of a verdict that has changed.
  decision.text =
      Apply(strips ? Policy::kStrip : Policy::kAnnotate, object, decision.verdict, false).text;
  if (validity != Validity::kUnsigned) decision.message = Advise(decision.verdict);
  if (strips && object.signable() && decision.text)
    decision.message += " It was accepted without its signatures.";
  if (signs) RETURN_IF_ERROR(Sign(decision));
  return decision;
}

std::optional<std::string> Registry::WhyRefused(const Context& context, const Arrival& arrival,
                                                Policy policy, bool signs,
                                                const Decision& decision) const {
  const Object object(decision.judged);
  if (policy >= Policy::kDropInvalid) {
    if (std::optional<std::string> why = WhyAmbiguous(object)) return why;
  }
  if (!object.signable()) return std::nullopt;
  if (!Admits(arrival.way, policy, decision.verdict.validity)) {
    return absl::StrCat(Advise(decision.verdict), " (The policy for ", Printable(arrival.source),
                        " is ", Name(policy), ".)");
  }
  if (arrival.way != Way::kSubmission || !settings_.plugin.keep_signed || !arrival.current)
    return std::nullopt;
  // Our signature, which any maintainer can get, must not stand in for the holder's.
  for (const string_view next : {object.text(), arrival.served.value_or(object.text())}) {
    auto why = WhyNotSuccessor(context, Object(WithoutOurs(next)),
                               Object(WithoutOurs(*arrival.current)), arrival.deadline);
    if (!why && signer_ && !signs)
      why = WhyNotSuccessor(context, Object(next), Object(*arrival.current), arrival.deadline);
    if (why || !arrival.served) return why;
  }
  return std::nullopt;
}

bool Registry::Admits(Way way, Policy policy, Validity validity) const {
  const OnOutage on_outage = settings_.plugin.on_outage;
  if (way == Way::kSubmission && validity == Validity::kUnverifiable &&
      on_outage != OnOutage::kPolicy) {
    return on_outage == OnOutage::kAccept;
  }
  return Keeps(policy, validity);
}

std::optional<absl::Time> Registry::TimeIfOurs(const Object& object,
                                               const Attribute& attribute) const {
  if (!signer_ || !object.IsSignature(attribute)) return std::nullopt;
  const auto parsed = SignatureAttribute::Parse(attribute.Value());
  const auto* signature = std::get_if<SignatureAttribute>(&parsed);
  if (signature == nullptr || !signer_->Owns(*signature->certificate)) return std::nullopt;
  return signature->time;
}

std::string Registry::WithoutOurs(string_view text) const {
  const Object object(text);
  return object.Without([&](const Attribute& a) { return TimeIfOurs(object, a).has_value(); });
}

bool Registry::IsDue(const Object& object) const {
  const absl::Time now = absl::Now();
  return std::ranges::none_of(object.attributes(), [&](const Attribute& attribute) {
    const std::optional<absl::Time> time = TimeIfOurs(object, attribute);
    return time && *time <= now && now < *time + settings_.signing->expires / 2;
  });
}

absl::Status Registry::Sign(Decision& decision) const {
  const Object object(decision.text ? *decision.text : decision.judged);
  ASSIGN_OR_RETURN(Signed result, signer_->Sign(object, NowInSeconds()));
  if (result.refusal) {
    decision.accepted = false;
    decision.text.reset();
    decision.message =
        absl::StrCat("The registry cannot add its signature: ", result.refusal->detail, ".");
    return absl::OkStatus();
  }
  decision.text = std::move(result.text);
  absl::StrAppend(&decision.message, decision.message.empty() ? "" : " ",
                  "The registry added its signature.");
  return absl::OkStatus();
}

}  // namespace rpslsig
