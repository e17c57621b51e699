// The part of Authority that records revocations.

#include <algorithm>
#include <set>

#include "base/limits.h"
#include "base/text.h"
#include "rpki/ca/authority.h"

namespace rpslsig {
namespace {

// By the serial that it was first issued with, or by a later one.
const Issued* FindIssued(const Ledger& ledger, const std::string& serial) {
  if (const auto found = ledger.issued.find(serial); found != ledger.issued.end())
    return &found->second;
  for (const auto& [first, entry] : ledger.issued) {
    if (std::ranges::count(entry.reissues, serial) > 0) return &entry;
  }
  return nullptr;
}

}  // namespace

absl::Status Authority::CheckCanRevoke() const {
  if (!settings()->imported()) return absl::OkStatus();
  return Invalid(Printable(folder_), ": the CA is imported and its CRL is not ours to write, so ",
                 "what we issue cannot be revoked; it is valid until it expires");
}

absl::Status Authority::RevokeChosen(
    absl::FunctionRef<absl::StatusOr<std::vector<const Issued*>>(const Ledger&)> choose,
    absl::Time now, bool retired) const {
  RETURN_IF_ERROR(CheckCanRevoke());
  ASSIGN_OR_RETURN(Journal journal, Journal::Lock(folder_));
  ASSIGN_OR_RETURN(const Ledger ledger, journal.Read());
  ASSIGN_OR_RETURN(const std::vector<const Issued*> chosen, choose(ledger));
  std::vector<Issued> changed;
  size_t listed = 0;
  for (const Issued* entry : std::set(chosen.begin(), chosen.end())) {
    if (entry->revoked) continue;
    changed.push_back(*entry);
    changed.back().revoked = now;
    changed.back().retired = retired;
    listed += 1 + entry->reissues.size();
  }
  for (const auto& [serial, entry] : ledger.issued)
    listed += entry.revoked ? 1 + entry.reissues.size() : 0;
  if (!changed.empty() && listed > limits::kRevokedCertificates) {
    return Invalid("nothing was revoked: the CRL would pass the limit of ",
                   limits::kRevokedCertificates,
                   " certificates; wait for some to expire, or revoke this CA and make a new one");
  }
  return journal.Append(changed);
}

absl::Status Authority::Revoke(const std::vector<std::string>& serials, absl::Time now) const {
  const auto choose = [&](const Ledger& ledger) -> absl::StatusOr<std::vector<const Issued*>> {
    std::vector<const Issued*> chosen;
    std::set<std::string> children;
    for (const std::string& serial : serials) {
      const Issued* entry = FindIssued(ledger, serial);
      if (entry == nullptr) {
        return Invalid("the CA has no certificate with the serial ", Quoted(serial),
                       "; 'rpslsig ca list' shows those it has");
      }
      chosen.push_back(entry);
      if (entry->use == Issued::Use::kCa) children.insert(entry->ChildName());
    }
    for (const auto& [serial, entry] : ledger.issued) {
      if (children.contains(entry.ChildName())) chosen.push_back(&entry);
    }
    return chosen;
  };
  return RevokeChosen(choose, now);
}

absl::Status Authority::RevokeChildKey(string_view key_id, absl::Time now) const {
  const std::string url = absl::StrCat(settings()->point_url, key_id, ".cer");
  const auto choose = [&](const Ledger& ledger) -> absl::StatusOr<std::vector<const Issued*>> {
    std::vector<const Issued*> chosen;
    for (const auto& [serial, entry] : ledger.issued) {
      if (entry.use == Issued::Use::kCa && entry.url == url) chosen.push_back(&entry);
    }
    return chosen;
  };
  return RevokeChosen(choose, now, /*retired=*/true);
}

}  // namespace rpslsig
