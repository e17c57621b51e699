#include "rpki/signed_object.h"

#include "rpki/signed_content.h"

namespace rpslsig {
namespace {

absl::StatusOr<Certificate> ReadCertificate(string_view der, const Certificate& ca) {
  ASSIGN_OR_RETURN(Certificate certificate, Certificate::Parse(der));
  RETURN_IF_ERROR(certificate.fault);
  if (certificate.is_ca || certificate.self_signed) {
    return Invalid("it is not an EE certificate (RFC 6488, 2.1.4)");
  }
  if (!certificate.signed_object_url) return Invalid("it has no SIA (RFC 6487, 4.8.8.2)");
  RETURN_IF_ERROR(ca.CheckIssued(certificate.issuer));
  return certificate;
}

}  // namespace

absl::StatusOr<SignedObject> SignedObject::Verify(string_view bytes, int content_nid,
                                                  const Certificate& ca) {
  ASSIGN_OR_RETURN(SignedContent cms, SignedContent::Parse(bytes, {"RFC 6488, 2.1", content_nid}));
  if (cms.certificates.size() != 1) {
    return Invalid("it must hold exactly one certificate (RFC 6488, 2.1.4)");
  }
  if (cms.crls) return Invalid("it holds CRLs (RFC 6488, 2.1.5)");
  ASSIGN_OR_RETURN(Certificate signer,
                   At("its certificate", ReadCertificate(cms.certificates[0], ca)));
  RETURN_IF_ERROR(cms.CheckSignature(signer.key_id, [&](string_view part, string_view signature) {
    return signer.key->Verify(part, signature);
  }));
  return SignedObject{std::move(signer), std::move(cms.content)};
}

}  // namespace rpslsig
