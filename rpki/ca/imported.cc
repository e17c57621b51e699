#include "rpki/ca/imported.h"

#include "base/abandoned_files.h"
#include "base/text.h"
#include "rpki/ca/parent.h"
#include "rpki/ca/upkeep.h"
#include "rpki/fetch/rsync.h"

namespace rpslsig {
namespace {

absl::StatusOr<Certificate> FetchCertificate(const Url& url) {
  // The CA's owner gave us this URL, or the certificate that names it.
  const FetchOptions options{.allow_private = true};
  ASSIGN_OR_RETURN(const Transfer transfer, Transfer::Begin(url, options, {}, [] {}));
  ASSIGN_OR_RETURN(const OccupiedDirectory scratch, OccupiedDirectory::Create("rpslsig-fetch-"));
  absl::StatusOr<std::string> der;
  RsyncFiles({url}, transfer, scratch.folder.path(),
             [&](const Url&, absl::StatusOr<std::string> bytes) { der = std::move(bytes); });
  RETURN_IF_ERROR(der.status());
  return Certificate::Parse(*der);
}

// rsync proves nothing, so a change of resources needs the signature of the parent that we know.
bool IsFromSameParent(const Certificate& ours, const Certificate& published) {
  if (ours.self_signed) return ours.CheckIssued(published.issuer).ok();
  const absl::StatusOr<Certificate> parent = FetchCertificate(*ours.issuer_url);
  return parent.ok() && parent->CheckIssued(ours.issuer).ok() &&
         parent->CheckIssued(published.issuer).ok();
}

}  // namespace

absl::StatusOr<std::optional<Certificate>> FetchReplacement(const CaSettings& settings) {
  const CaKey& key = *settings.SigningKeys()[0];
  const Certificate& ours = *key.certificate;
  ASSIGN_OR_RETURN(const Url url, Url::Parse(key.certificate_url));
  const auto replaced = [&](string_view how) {
    return absl::FailedPreconditionError(
        absl::StrCat("the CA's certificate, ", url.text(), ", ", how,
                     ", so no signature will be valid; give the ",
                     "present certificate and key to 'rpslsig ca import --replace'"));
  };
  absl::StatusOr<Certificate> published = FetchCertificate(url);
  if (absl::IsNotFound(published.status())) return replaced("is no longer published");
  if (!published.ok()) {
    return Invalid("cannot tell whether the CA's certificate has been replaced: ", url.text(), ": ",
                   published.status().message());
  }
  if (published->der == ours.der) return std::nullopt;
  if (!IsCertificateFor(key, *published)) return replaced("is now for another key or manifest");
  // A server may lag behind the copy that was imported.
  if (published->validity.start < ours.validity.start) return std::nullopt;
  if (IsFromSameParent(ours, *published)) return *std::move(published);
  // Its parent may have changed its key, which does our signatures no harm.
  if (published->resources == ours.resources) {
    return Invalid(
        "the CA's certificate, ", url.text(), ", has been replaced by one from an issuer ",
        "that is not known here; check it, and give it to 'rpslsig ca import --replace'");
  }
  return replaced("has been replaced by one from another issuer, with other resources");
}

absl::Status FollowImported(const Authority& ca, SyncReport& report) {
  RETURN_IF_ERROR(ca.Reload());
  const std::shared_ptr<const CaSettings> settings = ca.settings();
  ASSIGN_OR_RETURN(const std::optional<Certificate> replacement, FetchReplacement(*settings));
  if (!replacement) return absl::OkStatus();
  return TakeCertificate(ca, *replacement, settings->SigningKeys()[0]->certificate_url, report);
}

}  // namespace rpslsig
