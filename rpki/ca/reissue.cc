// Authority::Reissue brings what a CA has issued in line with its present keys and resources. Each
// certificate keeps its key, its start and its URL, so the signatures under it stay valid.

#include <algorithm>
#include <tuple>

#include "base/limits.h"
#include "base/text.h"
#include "rpki/ca/authority.h"

namespace rpslsig {
namespace {

// Between two writes to the journal.
constexpr size_t kReissuesAtOnce = 1000;

// Whoever can write to the tree must not get a key of their own certified by putting a file there.
bool IsGenuine(const Certificate& certificate, const Issued& entry, const CaSettings& settings) {
  const std::string serial = SerialToString(certificate.serial);
  const auto issued_it = [&](const CaKey& key) {
    return key.certificate && key.certificate->CheckIssued(certificate.issuer).ok();
  };
  if (!certificate.fault.ok()) return false;
  // A child's is read from the CA's own folder, and may be from a key that is long retired.
  if (entry.use == Issued::Use::kCa) return true;
  return (serial == entry.serial || std::ranges::count(entry.reissues, serial) > 0) &&
         std::ranges::any_of(settings.keys, issued_it);
}

// The key that can certify most of `asked`, or null. A route needs its prefix more than its origin.
const CaKey* BestKey(const CaSettings& settings, const ResourceClaim& asked,
                     const Certificate& present) {
  const auto rank = [&](const CaKey* key) {
    const ResourceClaim left = asked.NarrowedTo(key->Usable());
    const auto keeps_address = [&](const Range& range) {
      return range.family == Family::kAs || left.listed.Contains(range);
    };
    return std::tuple(!left.empty(), left == asked,
                      std::ranges::all_of(asked.listed.ranges(), keeps_address),
                      left.listed.Has(Family::kIpv4) || left.listed.Has(Family::kIpv6),
                      key->certificate->key_id == present.issuer.key_id);
  };
  const std::vector<const CaKey*> keys = settings.SigningKeys();
  if (keys.empty()) return nullptr;
  const CaKey* best = std::ranges::max(keys, {}, rank);
  return std::get<0>(rank(best)) ? best : nullptr;
}

bool SaysTheSame(const Certificate& present, const Subject& wanted) {
  return present.resources == wanted.resources && present.validity.end == wanted.validity.end;
}

bool IsUnder(const Certificate& present, const Issuer& issuer) {
  return issuer.certificate.CheckIssued(present.issuer).ok() &&
         present.issuer_url->SameFile(issuer.certificate_url) &&
         present.crl_url->SameFile(issuer.crl_url);
}

// A certificate that only moves to another key keeps its serial, and a revocation covers both
// copies: every key's CRL lists all that the CA has revoked. Any other needs a new one (RFC 5280,
// 4.1.2.2).
absl::StatusOr<std::string> SerialFor(const Certificate& present, const Subject& wanted,
                                      const Issuer& issuer, Issued& entry) {
  const bool only_moves =
      present.issuer.key_id != issuer.certificate.key_id && SaysTheSame(present, wanted);
  if (only_moves || entry.revoked) return present.serial;
  ASSIGN_OR_RETURN(std::string serial, NewSerial());
  entry.reissues.push_back(SerialToString(serial));
  return serial;
}

}  // namespace

absl::StatusOr<size_t> Authority::Reissue(const CaSettings& settings, Journal& journal,
                                          Ledger& ledger, absl::Time now) const {
  size_t count = 0;
  std::vector<Issued> entries;
  Files files;
  const auto write = [&] {
    RETURN_IF_ERROR(journal.Append(std::exchange(entries, {})));
    for (const auto& [path, der] : std::exchange(files, {})) RETURN_IF_ERROR(WriteFile(path, der));
    return absl::OkStatus();
  };
  for (auto& [serial, entry] : ledger.issued) {
    const bool is_ca = entry.use == Issued::Use::kCa;
    if (entry.use == Issued::Use::kManifest || entry.expires < now || (is_ca && entry.revoked))
      continue;
    ASSIGN_OR_RETURN(const std::string path, FileOf(entry));
    const absl::StatusOr<std::string> der = ReadFile(path, limits::kRpkiFileBytes);
    if (absl::IsNotFound(der.status()) || absl::IsResourceExhausted(der.status())) continue;
    RETURN_IF_ERROR(der.status());
    const absl::StatusOr<Certificate> present = Certificate::Parse(*der);
    if (!present.ok() || !IsGenuine(*present, entry, settings)) continue;

    const ResourceClaim asked{entry.asked.value_or(present->resources.listed),
                              present->resources.inherited};
    const CaKey* key = BestKey(settings, asked, *present);
    if (key == nullptr) continue;
    ASSIGN_OR_RETURN(const Issuer issuer, IssuerFor(*key));
    Subject subject{.validity = {present->validity.start, entry.expires},
                    .resources = asked.NarrowedTo(key->Usable()),
                    .manifest_url = present->manifest_url};
    if (IsUnder(*present, issuer) && (entry.revoked || SaysTheSame(*present, subject))) continue;
    // Left under a retired key, a revoked one would look like an outage, which some policies
    // forgive. Reissued as it was, it would be valid by a replayed CRL of the new key from before
    // the revocation. So a certificate that has already expired takes its place.
    if (entry.revoked) subject.validity.end = subject.validity.start;

    const auto x509 = FromDer<X509Ptr>(*der, d2i_X509);
    subject.key = x509 ? X509_get0_pubkey(x509.get()) : nullptr;
    ASSIGN_OR_RETURN(subject.serial, SerialFor(*present, subject, issuer, entry));
    ASSIGN_OR_RETURN(files[path], issuer.MakeCertificate(subject));
    if (subject.resources != asked) entry.asked = asked.listed;
    entry.resources = subject.resources.ToString();
    entries.push_back(entry);
    if (++count % kReissuesAtOnce == 0) RETURN_IF_ERROR(write());
  }
  RETURN_IF_ERROR(write());
  return count;
}

}  // namespace rpslsig
