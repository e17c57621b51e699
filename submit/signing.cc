#include "submit/signing.h"

#include "base/digest.h"
#include "base/parallel.h"
#include "base/text.h"
#include "base/time.h"
#include "policy/ambiguity.h"
#include "submit/job.h"

namespace rpslsig::submit {
namespace {

// A kill costs at most this many certificates, whose signatures nobody has seen.
constexpr size_t kSignedBetweenSaves = 32;

// Lets the signer make all its checks, and stops it before it changes the CA.
class Rehearsal final : public Credentials {
 public:
  explicit Rehearsal(std::shared_ptr<Credentials> real) : real_(std::move(real)) {}

  absl::StatusOr<Credential> For(const ResourceSet& /*needed*/,
                                 const std::string& /*object*/) override {
    return absl::CancelledError("this is a dry run");
  }
  const ResourceClaim& resources() const override { return real_->resources(); }
  bool HoldsTogether(const ResourceSet& needed) const override {
    return real_->HoldsTogether(needed);
  }
  bool Owns(const Url& url) const override { return real_->Owns(url); }
  std::vector<std::string> Warnings(absl::Time now) const override { return real_->Warnings(now); }
  absl::StatusOr<std::optional<EarlierCertificate>> Earlier(const Url& url,
                                                            const ResourceSet& needed,
                                                            const std::string& object) override {
    return real_->Earlier(url, needed, object);
  }

 private:
  const std::shared_ptr<Credentials> real_;
};

// The CA says only whether an expiry can be had, so the latest is found by halving.
absl::StatusOr<absl::Time> LatestExpiry(const Authority& ca, absl::Time now, absl::Time wanted) {
  if (ca.Expiry(now, wanted).ok()) return wanted;
  ASSIGN_OR_RETURN(absl::Time allowed, ca.Expiry(now, std::nullopt));
  while (wanted - allowed > absl::Seconds(1)) {
    const absl::Time middle = allowed + absl::Trunc((wanted - allowed) / 2, absl::Seconds(1));
    (ca.Expiry(now, middle).ok() ? allowed : wanted) = middle;
  }
  return allowed;
}

std::string WhyUnsigned(const Finding& refusal, const Item& item) {
  if (refusal.reason != Reason::kResourcesNotCovered) return "not signed: " + refusal.detail;
  return absl::StrCat("not signed: the CA does not hold ", item.name().key,
                      "; get it from the CA's parent, add a 'delete:' line to the object, or take "
                      "it out of the file");
}

// An error is one that would hit all other objects too.
absl::Status TakeSigned(Job& job, Item& item, absl::StatusOr<Signed> result) {
  if (absl::IsCancelled(result.status())) {
    item.Finish("would be " + item.plan);
  } else if (!result.ok()) {
    item.Fail(absl::StrCat("not signed: ", result.status().message()));
    if (IsOwnFault(result.status())) return result.status();
  } else if (result->refusal) {
    item.Fail(WhyUnsigned(*result->refusal, item));
  } else {
    for (const std::string& warning : result->warnings)
      job.warn(absl::StrCat(item.object.place, ": ", warning));
    item.step = Item::Step::kSubmit;
    item.text = std::move(result->text);
    item.until = result->good_until;
    Submission& submission = job.state.objects[item.name().ToString()];
    submission.digest = DigestOf(item.object.text);
    submission.text = item.text;
    submission.delivered = false;
    // A signature that stood in the holder's file may name another certificate of this CA.
    const std::set<std::string> in_file = job.SerialsIn(item.object.text);
    for (const std::string& serial : job.SerialsIn(item.text)) {
      if (!in_file.contains(serial)) submission.certificates.insert(serial);
    }
  }
  return absl::OkStatus();
}

absl::Status SignTogether(Job& job, const Signing& signing, absl::Span<Item* const> items) {
  std::vector<absl::StatusOr<Signed>> results(items.size());
  ParallelFor(items.size(), [&](size_t i) {
    results[i] =
        signing.signer.Sign(Object(items[i]->object.text), signing.term.time, signing.term.expires);
  });
  absl::Status status;
  for (size_t i = 0; i < items.size(); ++i)
    status.Update(TakeSigned(job, *items[i], std::move(results[i])));
  if (!job.dry_run) status.Update(job.state.Save());
  return status;
}

}  // namespace

absl::StatusOr<Signing> Signing::Open(const Settings& settings,
                                      const std::shared_ptr<const Authority>& ca, bool dry_run) {
  const absl::Time now = NowInSeconds();
  const absl::Time wanted = now + settings.expires;
  ASSIGN_OR_RETURN(const absl::Time end, LatestExpiry(*ca, now, wanted));
  ASSIGN_OR_RETURN(std::shared_ptr<Credentials> credentials,
                   IssuedCredentials(ca, CertificatePer::kObject, end));
  if (dry_run) credentials = std::make_shared<Rehearsal>(std::move(credentials));
  ASSIGN_OR_RETURN(
      Signer signer,
      Signer::Create(std::move(credentials), {.attributes = settings.attributes}, CheckSignable));
  // The signature's own term is not cut short, or it would look changed each day.
  return Signing{std::move(signer), {now, wanted, /*relative=*/true}};
}

std::string DigestOf(string_view text) { return Hex(Sha256(text)); }

absl::StatusOr<bool> SignItems(Job& job) {
  std::vector<Item*> due;
  for (Item& item : job.items) {
    if (item.step == Item::Step::kSign) due.push_back(&item);
  }
  if (due.empty()) return false;
  ASSIGN_OR_RETURN(const Signing signing, Signing::Open(job.settings, job.ca, job.dry_run));
  for (const std::string& warning : signing.signer.Warnings(signing.term.time)) job.warn(warning);
  if (!job.dry_run) {
    // If the state cannot be written, each run would leave certificates that none knows of.
    RETURN_IF_ERROR(job.state.Save(/*even_unchanged=*/true));
    if (due.size() > kSignedBetweenSaves)
      job.note(absl::StrCat("making a key for each of ", due.size(), " objects"));
  }
  for (size_t done = 0; done < due.size(); done += kSignedBetweenSaves) {
    RETURN_IF_ERROR(
        SignTogether(job, signing, absl::MakeSpan(due).subspan(done, kSignedBetweenSaves)));
  }
  return std::ranges::any_of(due, [](const Item* item) { return item->step != Item::Step::kDone; });
}

}  // namespace rpslsig::submit
