#include "rpki/ca/sync.h"

#include "base/text.h"
#include "rpki/ca/imported.h"
#include "rpki/ca/local_parent.h"
#include "rpki/ca/upkeep.h"

namespace rpslsig {
namespace {

// `ask` is the business with the parent. Its failure is the result; others go to `report`.
absl::Status SyncAround(const Authority& ca, RollPace pace, SyncReport& report,
                        absl::FunctionRef<absl::Status(Parent&)> ask) {
  if (ca.settings()->imported()) {
    return Invalid(Printable(ca.folder()), ": the CA is imported, so its own software does that; ",
                   "then run 'rpslsig ca sync' here, or 'ca import --replace' for a new key");
  }
  ASSIGN_OR_RETURN(const Descriptor lock, LockKeys(ca.folder()));
  // A backup must not reach the parent, where it could bring back a key that was retired since.
  RETURN_IF_ERROR(ca.CheckIsLatest());
  absl::Status compared;
  if (ca.settings()->remote()) {
    // If this fails, as it does once the certificate has expired, so will the Flush below.
    PublishIfNeeded(ca, report).IgnoreError();
    compared = UploadAndSay(ca, report, /*compare=*/true);
    if (absl::IsDataLoss(compared)) return compared;
    report.Check(compared);
  }
  const std::unique_ptr<Parent> parent =
      ca.settings()->remote() ? RemoteParentOf(ca, compared.ok()) : LocalParentOf(ca);
  absl::Status asked = ask(*parent);
  const absl::Status flushed = compared.ok() ? Flush(ca, report) : PublishIfNeeded(ca, report);
  // A new key takes over only if the parent has just confirmed its certificate.
  if (report.Check(flushed) && compared.ok() && asked.ok())
    report.Check(AdvanceRoll(ca, *parent, pace, report));
  return asked;
}

absl::Status SyncParent(const Authority& ca, SyncReport& report) {
  return SyncAround(ca, RollPace::kWhenDue, report,
                    [&](Parent& parent) { return parent.Update(report); });
}

}  // namespace

SyncReport SyncCa(const Authority& ca) {
  SyncReport report;
  if (ca.settings()->imported()) {
    report.Check(FollowImported(ca, report));
    report.Check(Flush(ca, report));
  } else {
    report.Check(SyncParent(ca, report));
  }
  return report;
}

absl::Status PublishCaNow(const Authority& ca, std::optional<absl::Duration> next_update,
                          SyncReport& report) {
  RETURN_IF_ERROR(FollowLocalParent(ca, report));
  RETURN_IF_ERROR(PublishAndSay(ca, report, next_update));
  const std::shared_ptr<const CaSettings> settings = ca.settings();
  if (settings->remote()) return Flush(ca, report);
  if (!settings->imported() && settings->keys.size() > 1) report.Check(SyncParent(ca, report));
  return absl::OkStatus();
}

absl::Status RenewCa(const Authority& ca, const Renewal& renewal, SyncReport& report) {
  if (renewal.resources && renewal.resources->empty())
    return Invalid("a CA needs at least one resource");
  return SyncAround(ca, RollPace::kWhenDue, report,
                    [&](Parent& parent) { return parent.Renew(renewal, report); });
}

absl::Status RollCa(const Authority& ca, const std::string& key, RollPace pace,
                    SyncReport& report) {
  return SyncAround(ca, pace, report, [&](Parent& parent) {
    if (pace != RollPace::kTakeOver) {
      RETURN_IF_ERROR(parent.CheckCanCertify());
      RETURN_IF_ERROR(BeginRoll(ca, key, pace, report));
    } else if (!ca.settings()->IsAnchor() || ca.settings()->keys.size() == 1) {
      return Invalid("--finish is for a trust anchor on which 'rpslsig ca roll' has been run");
    }
    return parent.Update(report);
  });
}

}  // namespace rpslsig
