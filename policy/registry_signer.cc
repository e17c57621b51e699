#include "policy/registry_signer.h"

#include <re2/re2.h>

#include <algorithm>

#include "absl/strings/str_split.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "policy/ambiguity.h"

namespace rpslsig {
namespace {

constexpr size_t kCacheBytes = 128 * limits::kMegabyte;

bool MaintainersMatch(const Object& object, const RE2& pattern) {
  bool any = false;
  for (const Attribute& attribute : object.attributes()) {
    if (!attribute.Is("mnt-by")) continue;
    const std::string list = attribute.Value();
    for (string_view name : absl::StrSplit(list, absl::ByAnyChar(", "), absl::SkipEmpty())) {
      if (!RE2::FullMatch({name.data(), name.size()}, pattern)) return false;
      any = true;
    }
  }
  return any;
}

// The one source of an object that the server sent whole. RIPE marks others with `# Filtered`.
std::optional<std::string> SourceOfWhole(const Object& object) {
  const auto is_source = [](const Attribute& attribute) { return attribute.Is("source"); };
  if (std::ranges::count_if(object.attributes(), is_source) != 1 ||
      absl::StrContains(absl::AsciiStrToLower(object.Find("source")->text), "filtered")) {
    return std::nullopt;
  }
  return object.Source();
}

}  // namespace

absl::StatusOr<std::shared_ptr<const RE2>> ParseMaintainerPattern(const std::string& pattern) {
  RE2::Options options(RE2::Quiet);
  options.set_case_sensitive(false);
  auto compiled = std::make_shared<const RE2>(pattern, options);
  if (!compiled->ok()) return Invalid("not an RE2 pattern: ", Printable(compiled->error()));
  return compiled;
}

RegistrySigner::RegistrySigner(SigningSettings settings)
    : settings_(std::move(settings)), signed_(kCacheBytes) {}

absl::StatusOr<std::shared_ptr<RegistrySigner>> RegistrySigner::Open(
    const SigningSettings& settings, absl::Time now) {
  std::shared_ptr<RegistrySigner> self(new RegistrySigner(settings));
  const Passphrase passphrase(kPassphraseVariable, settings.passphrase_file);
  if (settings.ca.empty()) {
    ASSIGN_OR_RETURN(
        std::shared_ptr<Credentials> credentials,
        GivenCredentials(settings.key, settings.cert, settings.cert_url, now, passphrase));
    ASSIGN_OR_RETURN(const Credential credential, credentials->For({}, ""));
    self->held_ = std::make_shared<Held>(Held{credentials->resources(), credential.expires});
    self->credentials_ = credentials;
    ASSIGN_OR_RETURN(Signer signer,
                     Signer::Create(std::move(credentials), settings.options, CheckSignable));
    self->signer_ = std::make_shared<Signer>(std::move(signer));
    return self;
  }
  ASSIGN_OR_RETURN(self->ca_, Authority::Open(settings.ca, passphrase));
  if (self->ca_->settings()->remote()) {
    return Invalid(
        Printable(settings.ca), ": a CA with a remote parent cannot sign as objects pass, ",
        "since its certificates must be uploaded first; get one from 'rpslsig ca issue', ",
        "and give it as key, cert and cert-url");
  }
  // The longest life that a period can ask for, so that a refusal comes now and not next week.
  const absl::Time latest = std::min(now + settings.expires * 1.5, self->certificate_expires());
  RETURN_IF_ERROR(self->ca_->Expiry(now, latest).status());
  RETURN_IF_ERROR(self->SignerFor(now).status());
  return self;
}

bool RegistrySigner::Selects(const Object& object) const {
  if (!object.signable() || object.oversize()) return false;
  const std::optional<std::string> source = SourceOfWhole(object);
  const auto applies = [&](const SigningRule& rule) {
    return rule.source == source &&
           (rule.classes.empty() || std::ranges::count(rule.classes, object.object_class()) > 0) &&
           MaintainersMatch(object, *rule.maintainers);
  };
  if (std::ranges::none_of(settings_.rules, applies)) return false;
  const absl::StatusOr<ObjectKey> key = ObjectKey::Parse(object);
  const std::shared_ptr<const Held> held = Holding();
  return key.ok() && !key->Lacking(settings_.options.coverage, [&](const Range& range) {
    return held->resources.MayHold(range);
  });
}

std::shared_ptr<const RegistrySigner::Held> RegistrySigner::Holding() const {
  if (!ca_) return held_;
  const absl::Time now = NowInSeconds();
  const std::lock_guard lock(held_mutex_);
  if (absl::AbsDuration(now - looked_) >= absl::Minutes(1)) {
    looked_ = now;
    // Issuing reads the folder again, and reports what is wrong with it.
    ca_->Reload().IgnoreError();
  }
  if (const std::shared_ptr<const CaSettings> ca = ca_->settings(); !held_ || held_->ca != ca)
    held_ = std::make_shared<Held>(Held{ca->Held(), ca->Expires(), ca});
  return held_;
}

bool RegistrySigner::Owns(const Url& certificate) const {
  const std::lock_guard lock(mutex_);
  return credentials_->Owns(certificate);
}

bool RegistrySigner::Made(const SignatureAttribute& signature) const {
  const std::lock_guard lock(mutex_);
  return credentials_->Owns(*signature.certificate) || credentials_->Made(signature.signature);
}

std::vector<std::string> RegistrySigner::Warnings(absl::Time now) const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> warnings = signer_->Warnings(now);
  if (const absl::Time end = certificate_expires(); end < now + settings_.expires) {
    warnings.push_back(absl::StrCat("the certificate expires at ", TimeToString(end),
                                    ", so signatures end then, earlier than 'expires' says"));
  }
  if (settings_.expires < absl::Hours(1))
    warnings.emplace_back("'expires' is under an hour; m counts minutes, and mo months");
  for (std::string& warning : warnings) warning.insert(0, "[signing] ");
  return warnings;
}

absl::StatusOr<Signed> RegistrySigner::Sign(const Object& object, absl::Time now) {
  return SignDated(object, now, now);
}

absl::StatusOr<std::shared_ptr<const Signed>> RegistrySigner::SignSteadily(const Object& object,
                                                                           absl::Time now) {
  // Lagging a little keeps a new period's signatures out of the future of a slow clock.
  const absl::Time start = PeriodStart(now - std::min(kClockSkew, settings_.expires / 8));
  const std::string key = absl::StrCat(absl::ToUnixSeconds(start), Sha256(object.text()));
  if (auto known = signed_.Find(key); known && (known->refusal || now <= known->good_until))
    return known;
  ASSIGN_OR_RETURN(Signed result, SignDated(object, start, now));
  auto shared = std::make_shared<const Signed>(std::move(result));
  signed_.Put(key, shared, sizeof(Signed) + shared->text.capacity());
  return shared;
}

absl::Time RegistrySigner::PeriodStart(absl::Time now) const {
  const absl::Duration period = absl::Ceil(settings_.expires / 2, absl::Seconds(1));
  return absl::UnixEpoch() + absl::Floor(now - absl::UnixEpoch(), period);
}

absl::StatusOr<Signed> RegistrySigner::SignDated(const Object& object, absl::Time time,
                                                 absl::Time now) {
  if (const absl::Time end = certificate_expires(); now > end) {
    return Invalid("the signing certificate expired at ", TimeToString(end));
  }
  ASSIGN_OR_RETURN(const std::shared_ptr<const Signer> signer, SignerFor(now));
  return signer->Sign(object, time, time + settings_.expires);
}

absl::StatusOr<std::shared_ptr<const Signer>> RegistrySigner::SignerFor(absl::Time now) {
  const std::lock_guard lock(mutex_);
  const absl::Time period = PeriodStart(now);
  const std::shared_ptr<const Held> held = Holding();
  if (!ca_ || (signer_ && period <= signer_period_ && held == signer_held_)) return signer_;
  // They outlast a signature made at the very end of the period.
  const absl::Time expires = std::min(period + settings_.expires * 1.5, held->expires);
  ASSIGN_OR_RETURN(std::shared_ptr<Credentials> credentials,
                   IssuedCredentials(ca_, settings_.certificate_per, expires));
  ASSIGN_OR_RETURN(Signer signer, Signer::Create(credentials, settings_.options, CheckSignable));
  credentials_ = std::move(credentials);
  signer_period_ = period;
  signer_held_ = held;
  return signer_ = std::make_shared<Signer>(std::move(signer));
}

}  // namespace rpslsig
