#include "cli/rpslsig/signing_ca.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "base/parallel.h"
#include "base/text.h"
#include "base/time.h"
#include "cli/rpslsig/flags.h"
#include "rpki/ca/upkeep.h"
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

void NotePublished(const Authority& ca, const PublishReport& report) {
  const std::string pruned = "removed " + Counted(report.pruned, "expired certificate");
  if (ca.settings().imported) {
    Note(pruned + "; the CRL and manifest of an imported CA are its own software's");
  } else {
    Note(absl::StrCat("published CRL and manifest ", report.number, " in ", Printable(ca.tree()),
                      " with ", report.revoked, " revoked; ", pruned, "; publish again before ",
                      TimeToString(report.next_update)));
  }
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

absl::Status RevokeAndPublish(const Authority& ca, const std::set<std::string>& serials) {
  RETURN_IF_ERROR(ca.Revoke({serials.begin(), serials.end()}, NowInSeconds()));
  Note("revoked " + Counted(serials.size(), "certificate"));
  return At("the revocation is recorded, but counts only after 'ca publish'",
            PublishAndNote(ca, std::nullopt));
}

absl::Status PublishAndNote(const Authority& ca, std::optional<absl::Duration> next_update) {
  ASSIGN_OR_RETURN(const PublishReport report, ca.Publish(next_update));
  NotePublished(ca, report);
  return absl::OkStatus();
}

absl::Status PublishIfDueAndNote(const Authority& ca) {
  ASSIGN_OR_RETURN(const std::optional<PublishReport> report, PublishIfDue(ca, NowInSeconds()));
  if (report) NotePublished(ca, *report);
  return absl::OkStatus();
}

std::string PublishingReminder(const Authority& ca) {
  const std::optional<absl::Time> due = StandingOf(ca, NowInSeconds()).next_update;
  return due ? "; run 'rpslsig ca publish' before " + TimeToString(*due) : "";
}

}  // namespace rpslsig::cli
