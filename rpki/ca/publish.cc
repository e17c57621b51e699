// Authority::Publish and what only it needs.

#include <fcntl.h>

#include <algorithm>
#include <cstdio>

#include "absl/strings/escaping.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/authority.h"
#include "rpki/ca/tree_guard.h"

namespace rpslsig {
namespace {

using Files = std::map<std::string, std::string>;

// Swaps in a whole new folder, so that no reader and no crash finds a CRL beside another's
// manifest.
absl::Status ReplaceFolder(const std::string& folder, const Files& files) {
  const std::string parent = DirectoryOf(folder);
  const std::string staging = absl::StrCat(parent, "/.", folder.substr(parent.size() + 1), ".new");
  RETURN_IF_ERROR(RemoveAll(staging));
  RETURN_IF_ERROR(MakeDirectories(staging));
  for (const auto& [name, bytes] : files) {
    RETURN_IF_ERROR(WriteFile(absl::StrCat(staging, "/", name), bytes));
  }
  if (renameat2(AT_FDCWD, staging.c_str(), AT_FDCWD, folder.c_str(), RENAME_EXCHANGE) != 0) {
    // There is no folder yet, or the file system cannot exchange.
    RETURN_IF_ERROR(RemoveAll(folder));
    if (rename(staging.c_str(), folder.c_str()) != 0) return ErrnoError(Printable(folder));
  }
  RETURN_IF_ERROR(SyncDirectory(parent));
  return RemoveAll(staging);
}

// RFC 9286, 4.2.1 wants each thisUpdate later than the last, even within one second.
absl::StatusOr<absl::Time> ThisUpdate(const Publication& last, absl::Time now) {
  if (last.time > now) {
    return Invalid("the last manifest is dated ", TimeToString(last.time), ", later than now; ",
                   "relying parties would refuse a new one. Check the clock");
  }
  return std::min(now, std::max(now - kClockSkew, last.time + absl::Seconds(1)));
}

}  // namespace

absl::StatusOr<size_t> Authority::Prune(Ledger& ledger, absl::Time now) const {
  std::vector<std::string> gone;
  size_t certificates = 0;
  for (const auto& [serial, entry] : ledger.issued) {
    // RFC 5280, 3.3: a revoked certificate stays on the CRL until one was issued after its expiry.
    if (entry.expires >= (entry.revoked ? ledger.published.time : now)) continue;
    gone.push_back(serial);
    if (entry.use == Issued::Use::kManifest) continue;
    ASSIGN_OR_RETURN(const Url url, Url::Parse(entry.url));
    RETURN_IF_ERROR(RemoveAll(entry.use == Issued::Use::kCa ? ChildFile(serial) : PathOf(url)));
    ++certificates;
  }
  for (const std::string& serial : gone) ledger.issued.erase(serial);
  return certificates;
}

absl::StatusOr<Files> Authority::Children(const Ledger& ledger, absl::Time now) const {
  Files files;
  for (const auto& [serial, entry] : ledger.issued) {
    if (entry.use != Issued::Use::kCa || entry.revoked || entry.expires < now) continue;
    absl::StatusOr<std::string> der = ReadFile(ChildFile(serial), limits::kRpkiFileBytes);
    if (absl::IsNotFound(der.status())) continue;  // Its issuing was interrupted.
    ASSIGN_OR_RETURN(const Url url, Url::Parse(entry.url));
    ASSIGN_OR_RETURN(files[std::string(url.file_name())], std::move(der));
  }
  return files;
}

absl::StatusOr<PublishReport> Authority::Publish(std::optional<absl::Duration> next_update) const {
  ASSIGN_OR_RETURN(Journal journal, Journal::Lock(folder_));
  ASSIGN_OR_RETURN(Ledger ledger, journal.Read());
  const absl::Time now = NowInSeconds();  // After the wait for the lock.
  PublishReport report{};
  if (settings_.imported) {
    ASSIGN_OR_RETURN(report.pruned, Prune(ledger, now));
    RETURN_IF_ERROR(journal.Replace(ledger));
    return report;
  }
  RETURN_IF_ERROR(Expiry(now, std::nullopt).status());
  ASSIGN_OR_RETURN(const Descriptor tree_lock, LockPublicationPoint(certificate(), tree_));
  RETURN_IF_ERROR(CheckJournalIsLatest(folder_, certificate(), ledger, tree_));
  const absl::Duration interval = next_update.value_or(ledger.published.interval);
  Period period{.end = now + interval};
  ASSIGN_OR_RETURN(period.start, ThisUpdate(ledger.published, now));
  ASSIGN_OR_RETURN(report.pruned, Prune(ledger, now));
  ledger.published = {ledger.published.number + 1, period.start, interval};

  std::vector<Revocation> revoked;
  for (auto& [serial, entry] : ledger.issued) {
    // RFC 9286, 5.1: the certificate of the manifest being replaced is revoked.
    if (entry.use == Issued::Use::kManifest && !entry.revoked) entry.revoked = period.start;
    if (entry.revoked) {
      revoked.push_back({absl::HexStringToBytes(serial), std::min(*entry.revoked, period.start)});
      report.revoked += entry.use == Issued::Use::kManifest ? 0 : 1;
    }
  }
  const Url& manifest_url = *certificate().manifest_url;
  ASSIGN_OR_RETURN(const std::string serial, NewSerial());
  ledger.issued[SerialToString(serial)] = {SerialToString(serial), Issued::Use::kManifest,
                                           period.end, "", manifest_url.text()};
  report.number = ledger.published.number;
  report.next_update = period.end;

  ASSIGN_OR_RETURN(Files files, Children(ledger, now));
  ASSIGN_OR_RETURN(const std::string crl, issuer_.MakeCrl(report.number, period, revoked));
  if (crl.size() > limits::kRpkiFileBytes) return TooLarge("the new CRL", limits::kRpkiFileBytes);
  files[std::string(issuer_.crl_url.file_name())] = crl;
  ASSIGN_OR_RETURN(const std::string manifest,
                   issuer_.MakeManifest(report.number, period, files, serial));
  files[std::string(manifest_url.file_name())] = manifest;
  RETURN_IF_ERROR(journal.Replace(ledger));
  RETURN_IF_ERROR(ReplaceFolder(DirectoryOf(PathOf(manifest_url)), files));
  return report;
}

}  // namespace rpslsig
