#include "cli/rpslsig/signing_ca.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "base/parallel.h"
#include "base/text.h"
#include "base/time.h"
#include "cli/rpslsig/flags.h"
#include "rpki/ca/imported.h"
#include "rpki/ca/local_parent.h"
#include "rpki/ca/upkeep.h"
#include "rpki/ca/upload.h"
#include "rpsl/pipeline.h"

namespace rpslsig::cli {
namespace {

constexpr uint64_t kObjectsInALongRun = 50;

// The time to make a key varies widely, so this takes the mean of several.
absl::Duration TimePerKey() {
  const size_t keys = 4 * CoreCount();
  const absl::Time start = absl::Now();
  ParallelFor(keys, [](size_t) { GenerateKey().IgnoreError(); });
  return (absl::Now() - start) / keys;
}

absl::Status UploadAndNote(const Authority& ca) {
  SyncReport report;
  RETURN_IF_ERROR(UploadAndSay(ca, report));
  Tell(report);
  return absl::OkStatus();
}

}  // namespace

absl::Status NoteExpectedTime(const std::vector<std::string>& files,
                              const std::function<bool(const Object&)>& keeps) {
  constexpr string_view kAdvice = "; --certificate-per run makes only one";
  const auto can_read_twice = [](const std::string& file) {
    return file != "-" && IsRegularFile(file);
  };
  if (files.empty() || !std::ranges::all_of(files, can_read_twice)) {
    Note(
        absl::StrCat("making a key for each object, which takes a few minutes for 1,000", kAdvice));
    return absl::OkStatus();
  }
  uint64_t count = 0;
  RETURN_IF_ERROR(ForEachRecord(files, [&](const Chunk&, const Record& record) {
    if (!record.StartsObject()) return;
    const Object object(record);
    count += object.signable() && !keeps(object) ? 1 : 0;
  }));
  if (count >= kObjectsInALongRun) {
    Note(absl::StrCat("making a key for each of ", count, " objects will take about ",
                      Roughly(TimePerKey() * count), kAdvice));
  }
  return absl::OkStatus();
}

void NoteIfIrrevocable(const Authority& ca) {
  if (const absl::Status status = ca.CheckCanRevoke(); !status.ok()) {
    Warn(status.message());
  }
}

absl::StatusOr<std::set<std::string>> SingleUseSerials(const Authority& ca,
                                                       const std::vector<CertificateUse>& uses,
                                                       std::set<std::string>& shared) {
  ASSIGN_OR_RETURN(const Ledger ledger, ca.Read());
  std::set<std::string> serials;
  for (const CertificateUse& use : uses) {
    const auto entry = ledger.issued.find(ca.SerialAt(use.url).value_or(""));
    if (entry == ledger.issued.end()) continue;
    const bool own =
        entry->second.use == Issued::Use::kObject && entry->second.object == use.object;
    (own ? serials : shared).insert(entry->first);
  }
  return serials;
}

absl::Status RevokeAndPublish(const Authority& ca, const std::set<std::string>& serials,
                              bool offline) {
  RETURN_IF_ERROR(ca.Revoke({serials.begin(), serials.end()}, NowInSeconds()));
  Note("revoked " + Counted(serials.size(), "certificate"));
  return At(
      absl::StrCat("the revocation is recorded but not yet published, and counts only after '",
                   PublishingCommand(*ca.settings()), "'"),
      PublishAndNote(ca, std::nullopt, offline));
}

absl::Status PublishAndNote(const Authority& ca, std::optional<absl::Duration> next_update,
                            bool offline) {
  ASSIGN_OR_RETURN(const PublishReport report, ca.Publish(next_update));
  Note(Describe(ca, report));
  return offline ? absl::OkStatus() : UploadAndNote(ca);
}

absl::Status PrepareToIssue(const Authority& ca, bool offline) {
  if (ca.settings()->imported()) {
    SyncReport followed;
    absl::Status status = offline ? absl::OkStatus() : FollowImported(ca, followed);
    if (absl::IsFailedPrecondition(status)) return status;
    if (!status.ok()) Warn(status.message());
    Tell(followed);
    return ca.settings()->reissue_due ? PublishAndNote(ca, std::nullopt) : absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const std::optional<PublishReport> report, PublishIfDue(ca, NowInSeconds()));
  if (report) Note(Describe(ca, *report));
  return absl::OkStatus();
}

bool PublishIssued(const Authority& ca, bool offline) {
  const absl::Status status = offline ? absl::OkStatus() : UploadAndNote(ca);
  const size_t waiting = CountWaiting(ca).value_or(0);
  if (status.ok() && (!offline || waiting == 0)) return true;
  Warn(absl::StrCat("not yet published: changes to ", Counted(waiting, "file"),
                    "; new signatures are unverifiable until 'rpslsig ca sync' succeeds",
                    status.ok() ? "" : ": ", status.message()));
  return offline;
}

Outcome Tell(const SyncReport& report) {
  for (const std::string& line : report.done) Note(line);
  for (const std::string& line : report.troubles) Warn(line);
  return GoodIf(report.troubles.empty());
}

Result Tell(const SyncReport& report, const absl::Status& status) {
  const Outcome outcome = Tell(report);
  RETURN_IF_ERROR(status);
  return outcome;
}

void ChildArguments::AddTo(Command command) {
  command.Add("DIR", "", folder, "The CA's folder").Required();
  command.Add("--parent", "DIR", parent, "A local child's parent, if it has moved or is not found");
  AddPassphraseFlag(command, passphrase_file);
}

absl::StatusOr<std::shared_ptr<Authority>> ChildArguments::Open() const {
  ASSIGN_OR_RETURN(auto ca, Authority::Open(folder, PassphraseFrom(passphrase_file)));
  if (!parent.empty()) RETURN_IF_ERROR(NameParent(*ca, parent));
  return ca;
}

std::string PublishingReminder(const Authority& ca) {
  const std::optional<absl::Time> due = StandingOf(ca, NowInSeconds()).next_update;
  if (!due) return "";
  return absl::StrCat("; run '", PublishingCommand(*ca.settings()), "' before ",
                      TimeToString(*due));
}

}  // namespace rpslsig::cli
