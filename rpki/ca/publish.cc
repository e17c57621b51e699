// Authority::Publish and what only it needs.

#include <fcntl.h>

#include <algorithm>
#include <cstdio>

#include "absl/strings/escaping.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/authority.h"
#include "rpki/ca/own_certificate.h"
#include "rpki/ca/tree_guard.h"

namespace rpslsig {
namespace {

// Swaps in a whole new folder, so that no reader and no crash finds a CRL beside another's
// manifest.
absl::Status ReplaceFolder(const std::string& folder,
                           const std::map<std::string, std::string>& files) {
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

// What goes on the CRL of each key. `children` has the certificates that are being published.
std::vector<Revocation> Revocations(const Ledger& ledger,
                                    const std::map<std::string, Certificate>& children,
                                    absl::Time this_update) {
  std::vector<Revocation> revoked;
  for (const auto& [first, entry] : ledger.issued) {
    if (!entry.revoked && (entry.use != Issued::Use::kCa || entry.reissues.empty())) continue;
    // Of a renewed child, all but the present certificate.
    std::string present;
    if (const auto child = children.find(first); !entry.revoked)
      present =
          child == children.end() ? entry.reissues.back() : SerialToString(child->second.serial);
    for (const std::string& serial : entry.Serials()) {
      if (serial == present) continue;
      revoked.push_back({absl::HexStringToBytes(serial),
                         std::min(entry.revoked.value_or(this_update), this_update)});
    }
  }
  return revoked;
}

// Validators would only complain of a child that is left with nothing that the CA holds.
bool Certifies(const CaKey& key, const Certificate& child) {
  return child.issuer.key_id == key.certificate->key_id &&
         child.resources.NarrowedTo(key.certificate->resources) == child.resources;
}

}  // namespace

absl::StatusOr<size_t> Authority::Prune(Ledger& ledger, absl::Time now) const {
  std::vector<std::string> gone;
  size_t certificates = 0;
  for (const auto& [serial, entry] : ledger.issued) {
    // RFC 5280, 3.3: a revoked certificate stays on the CRL until one was issued after its expiry.
    if (entry.LastExpiry() >= (entry.revoked ? ledger.published.time : now)) continue;
    gone.push_back(serial);
    if (entry.use == Issued::Use::kManifest) continue;
    ASSIGN_OR_RETURN(const std::string path, FileOf(entry));
    RETURN_IF_ERROR(RemoveAll(path));
    ++certificates;
  }
  for (const std::string& serial : gone) ledger.issued.erase(serial);
  return certificates;
}

absl::StatusOr<std::map<std::string, Certificate>> Authority::Children(const Ledger& ledger,
                                                                       absl::Time now) const {
  std::map<std::string, Certificate> children;
  for (const auto& [serial, entry] : ledger.issued) {
    if (entry.use != Issued::Use::kCa || entry.revoked || entry.expires < now) continue;
    ASSIGN_OR_RETURN(const std::string path, FileOf(entry));
    const absl::StatusOr<std::string> der = ReadFile(path, limits::kRpkiFileBytes);
    if (absl::IsNotFound(der.status())) continue;  // Its issuing was interrupted.
    RETURN_IF_ERROR(der.status());
    ASSIGN_OR_RETURN(children[serial], At(Printable(path), Certificate::Parse(*der)));
  }
  return children;
}

// All keys share one directory (RFC 6489, 2), so that a child's URL outlasts a key roll.
absl::Status Authority::PublishPoint(const CaSettings& settings, Journal& journal, Ledger& ledger,
                                     absl::Time now, PublishReport& report) const {
  Period period{.end = now + ledger.published.interval};
  ASSIGN_OR_RETURN(period.start, ThisUpdate(ledger.published, now));
  ASSIGN_OR_RETURN(report.pruned, Prune(ledger, now));
  ledger.published.time = period.start;
  report.number = ++ledger.published.number;
  report.next_update = period.end;
  for (auto& [serial, entry] : ledger.issued) {
    // RFC 9286, 5.1: the certificate of the manifest being replaced is revoked.
    if (entry.use == Issued::Use::kManifest && !entry.revoked) entry.revoked = period.start;
    report.revoked += entry.revoked && entry.use != Issued::Use::kManifest ? 1 : 0;
  }
  ASSIGN_OR_RETURN(const auto children, Children(ledger, now));
  const std::vector<Revocation> revoked = Revocations(ledger, children, period.start);

  Files all;
  for (const CaKey* key : settings.PublishingKeys(now)) {
    ASSIGN_OR_RETURN(const Issuer issuer, IssuerFor(*key));
    Files files;
    for (const auto& [serial, child] : children) {
      ASSIGN_OR_RETURN(const Url url, Url::Parse(ledger.issued[serial].url));
      if (Certifies(*key, child)) files[std::string(url.file_name())] = child.der;
    }
    ASSIGN_OR_RETURN(const std::string crl, issuer.MakeCrl(report.number, period, revoked));
    if (crl.size() > limits::kRpkiFileBytes) return TooLarge("the new CRL", limits::kRpkiFileBytes);
    files[std::string(issuer.crl_url.file_name())] = crl;

    const Url& url = *key->certificate->manifest_url;
    ASSIGN_OR_RETURN(const std::string serial, NewSerial());
    ledger.issued[SerialToString(serial)] = {SerialToString(serial), Issued::Use::kManifest,
                                             period.end, "", url.text()};
    ASSIGN_OR_RETURN(all[std::string(url.file_name())],
                     issuer.MakeManifest(report.number, period, files, serial));
    all.merge(files);
  }
  RETURN_IF_ERROR(journal.Replace(ledger));
  ASSIGN_OR_RETURN(const std::string point, PointIn(tree_, settings));
  return ReplaceFolder(point, all);
}

absl::Status Authority::CheckIsLatest() const {
  ASSIGN_OR_RETURN(const Journal journal, Journal::Lock(folder_));
  ASSIGN_OR_RETURN(const SettingsPtr settings, Load());
  ASSIGN_OR_RETURN(const Ledger ledger, journal.Read());
  return CheckJournalIsLatest(folder_, *settings, ledger, tree_);
}

absl::StatusOr<PublishReport> Authority::Publish(std::optional<absl::Duration> next_update) const {
  ASSIGN_OR_RETURN(Journal journal, Journal::Lock(folder_));
  ASSIGN_OR_RETURN(const SettingsPtr settings, Load());
  ASSIGN_OR_RETURN(Ledger ledger, journal.Read());
  const absl::Time now = NowInSeconds();  // After the wait for the lock.
  Descriptor tree_lock;
  if (!settings->imported()) {
    if (settings->PublishingKeys(now).empty())
      RETURN_IF_ERROR(Expiry(*settings, now, std::nullopt, {}).status());
    ASSIGN_OR_RETURN(tree_lock, LockPublicationPoint(*settings, tree_));
    RETURN_IF_ERROR(CheckJournalIsLatest(folder_, *settings, ledger, tree_));
  }
  PublishReport report{};
  if (settings->reissue_due) {
    // Whatever names a new certificate of an anchor must find it.
    RETURN_IF_ERROR(WriteOwnCertificates(folder_, *settings));
    ASSIGN_OR_RETURN(report.reissued, Reissue(*settings, journal, ledger, now));
  }
  if (settings->imported()) {
    ASSIGN_OR_RETURN(report.pruned, Prune(ledger, now));
    RETURN_IF_ERROR(journal.Replace(ledger));
  } else {
    ledger.published.interval = next_update.value_or(ledger.published.interval);
    RETURN_IF_ERROR(PublishPoint(*settings, journal, ledger, now, report));
  }
  if (settings->reissue_due) {
    CaSettings done = *settings;
    done.reissue_due = false;
    RETURN_IF_ERROR(Store(done));
  }
  return report;
}

}  // namespace rpslsig
