// The part of Authority that issues certificates.

#include <algorithm>

#include "absl/strings/strip.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/authority.h"

namespace rpslsig {
namespace {

constexpr absl::Duration kDay = absl::Hours(24);
constexpr absl::Duration kLifetime = absl::Hours(365 * 24);
// Expiry is all that ends an imported CA's certificates.
constexpr absl::Duration kImportedLifetime = absl::Hours(7 * 24);
constexpr absl::Duration kLongestImportedLifetime = absl::Hours(31 * 24);

absl::Status CheckIsCertified(const std::string& folder, const CaSettings& settings) {
  if (!settings.SigningKeys().empty()) return absl::OkStatus();
  return Invalid(Printable(folder), ": the CA has no certificate yet; run 'rpslsig ca sync'");
}

}  // namespace

absl::StatusOr<absl::Time> Authority::Expiry(absl::Time now, std::optional<absl::Time> wanted,
                                             const ResourceSet& resources) const {
  return Expiry(*settings(), now, wanted, resources);
}

absl::StatusOr<absl::Time> Authority::Expiry(const CaSettings& settings, absl::Time now,
                                             std::optional<absl::Time> wanted,
                                             const ResourceSet& resources) const {
  RETURN_IF_ERROR(CheckIsCertified(folder_, settings));
  const CaKey* key = settings.KeyFor(resources);
  const absl::Time end = key != nullptr ? key->certificate->validity.end : settings.Expires();
  if (now >= end) {
    return Invalid(Printable(folder_), ": the CA's certificate expired at ", TimeToString(end),
                   "; run 'rpslsig ca ",
                   settings.kind == CaSettings::Kind::kLocal ? "renew" : "sync", "'");
  }
  if (!wanted) return std::min(end, now + (settings.imported() ? kImportedLifetime : kLifetime));
  if (*wanted <= now) return Invalid("the expiry ", TimeToString(*wanted), " has already passed");
  if (settings.imported() && *wanted > now + kLongestImportedLifetime) {
    return Invalid(
        "an imported CA's certificates cannot be revoked, so the limit on their life is ",
        kLongestImportedLifetime / kDay, " days");
  }
  // A remote parent may renew only weeks before the end, and nobody here can change that.
  if (*wanted > end && !settings.remote()) {
    return Invalid("the expiry ", TimeToString(*wanted), " is after the CA's own, ",
                   TimeToString(end));
  }
  return std::min(*wanted, end);
}

absl::StatusOr<const CaKey*> Authority::KeyFor(const CaSettings& settings,
                                               const ResourceClaim& resources) const {
  RETURN_IF_ERROR(CheckIsCertified(folder_, settings));
  if (resources.empty())
    return Invalid("a certificate needs at least one resource (RFC 6487, 4.8.10)");
  if (const CaKey* key = settings.KeyFor(resources.listed)) return key;
  const ResourceClaim held = settings.Held();
  for (const Range& range : resources.listed.ranges()) {
    if (!held.MayHold(range))
      return Invalid("the CA does not hold ", range.ToString(), "; it holds ", held.ToString());
  }
  return Invalid("the CA holds ", resources.ToString(), " in several resource classes, and one ",
                 "certificate can be for only one; 'rpslsig ca status' shows them");
}

absl::StatusOr<Url> Authority::UrlFor(const IssueRequest& request, const CaSettings& settings,
                                      const std::string& serial) const {
  if (!request.manifest_url) return Url::Parse(absl::StrCat(ee_url_, serial, ".cer"));
  return Url::Parse(absl::StrCat(
      settings.point_url, absl::StripSuffix(request.manifest_url->file_name(), ".mft"), ".cer"));
}

absl::StatusOr<IssuedCertificate> Authority::Issue(const IssueRequest& request) const {
  return Issue(request, /*known_child=*/false);
}

absl::StatusOr<IssuedCertificate> Authority::Issue(const IssueRequest& request,
                                                   bool known_child) const {
  // Signing needs no lock, but is done again if the keys change meanwhile.
  while (true) {
    ASSIGN_OR_RETURN(const SettingsPtr settings, Load());
    ASSIGN_OR_RETURN(const CaKey* key, KeyFor(*settings, request.resources));
    Subject subject{.key = request.key,
                    .validity = {.start = request.now - kClockSkew},
                    .resources = request.resources,
                    .manifest_url = request.manifest_url};
    ASSIGN_OR_RETURN(subject.validity.end,
                     Expiry(*settings, request.now, request.expires, request.resources.listed));
    ASSIGN_OR_RETURN(subject.serial, NewSerial());
    const std::string serial = SerialToString(subject.serial);
    ASSIGN_OR_RETURN(Url url, UrlFor(request, *settings, serial));
    ASSIGN_OR_RETURN(const Issuer issuer, IssuerFor(*key));
    ASSIGN_OR_RETURN(std::string der, issuer.MakeCertificate(subject));

    Issued entry{serial,     request.use,   subject.validity.end, request.resources.ToString(),
                 url.text(), request.object};
    if (request.manifest_url) entry.point = std::string(request.manifest_url->directory());
    ASSIGN_OR_RETURN(const std::string path, FileOf(entry));
    ASSIGN_OR_RETURN(Journal journal, Journal::Lock(folder_));
    ASSIGN_OR_RETURN(const SettingsPtr locked, Load());
    if (locked != settings) continue;
    if (known_child) {
      ASSIGN_OR_RETURN(const Ledger ledger, journal.Read());
      RETURN_IF_ERROR(CheckChild(*settings, ledger, request).status());
    }
    RETURN_IF_ERROR(MakeDirectories(DirectoryOf(path)));
    RETURN_IF_ERROR(journal.Append({entry}));
    RETURN_IF_ERROR(WriteFile(path, der, {.replace = false}));
    return IssuedCertificate{std::move(der), std::move(url), subject.validity.end};
  }
}

absl::StatusOr<absl::Time> Authority::CheckChild(const IssueRequest& request) const {
  ASSIGN_OR_RETURN(const Ledger ledger, Read());
  ASSIGN_OR_RETURN(const SettingsPtr settings, Load());
  return CheckChild(*settings, ledger, request);
}

absl::StatusOr<absl::Time> Authority::CheckChild(const CaSettings& settings, const Ledger& ledger,
                                                 const IssueRequest& request) const {
  const std::string name = ChildNameAt(request.manifest_url->directory());
  ASSIGN_OR_RETURN(const Url url, UrlFor(request, settings, ""));
  // Of the child as a whole, and of this key.
  for (const bool by_key : {false, true}) {
    bool revoked = false;
    bool stands = false;
    for (const auto& [serial, entry] : ledger.issued) {
      if (by_key ? entry.url != url.text() : entry.ChildName() != name || entry.retired) continue;
      revoked = revoked || (entry.revoked && entry.LastExpiry() >= request.now);
      stands = stands || !entry.revoked;
    }
    if (revoked && !stands)
      return absl::FailedPreconditionError(
          "its parent has revoked this CA, which cannot be undone");
  }
  RETURN_IF_ERROR(At("its parent", KeyFor(settings, request.resources).status()));
  return At("its parent", Expiry(settings, request.now, request.expires, request.resources.listed));
}

absl::StatusOr<IssuedCertificate> Authority::CertifyChild(const IssueRequest& request) const {
  std::optional<Issued> standing;
  {
    ASSIGN_OR_RETURN(Journal journal, Journal::Lock(folder_));
    ASSIGN_OR_RETURN(const SettingsPtr settings, Load());
    ASSIGN_OR_RETURN(const Ledger ledger, journal.Read());
    ASSIGN_OR_RETURN(const absl::Time expires, CheckChild(*settings, ledger, request));
    ASSIGN_OR_RETURN(const Url url, UrlFor(request, *settings, ""));
    for (const auto& [serial, entry] : ledger.issued) {
      if (entry.url != url.text() || entry.revoked) continue;
      ASSIGN_OR_RETURN(const std::string path, FileOf(entry));
      // Without its file, its issuing was interrupted.
      if (Exists(path)) standing = entry;
    }
    if (standing) {
      // Publish makes the certificate, as it does for any entry that its file no longer fits.
      standing->listed_until = standing->LastExpiry();
      standing->expires = expires;
      standing->asked = request.resources.listed;
      CaSettings due = *settings;
      due.reissue_due = true;
      RETURN_IF_ERROR(Store(due));
      RETURN_IF_ERROR(journal.Append({*standing}));
    }
  }
  if (!standing) {
    ASSIGN_OR_RETURN(IssuedCertificate issued, Issue(request, /*known_child=*/true));
    RETURN_IF_ERROR(Publish().status());
    return issued;
  }
  RETURN_IF_ERROR(Publish().status());
  ASSIGN_OR_RETURN(const std::string path, FileOf(*standing));
  ASSIGN_OR_RETURN(std::string der, ReadFile(path, limits::kRpkiFileBytes));
  ASSIGN_OR_RETURN(Url url, Url::Parse(standing->url));
  return IssuedCertificate{std::move(der), std::move(url), standing->expires};
}

}  // namespace rpslsig
