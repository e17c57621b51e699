#include "rpki/signed_object.h"

#include "rpki/asn1.h"

namespace rpslsig {
namespace {

absl::Status CheckCmsForm(const asn1::SignedData& data, int content_nid) {
  if (ASN1_INTEGER_get(data.version) != 3) {
    return Invalid("the SignedData version is not 3 (RFC 6488, 2.1.1)");
  }
  if (sk_X509_ALGOR_num(data.digest_algorithms) != 1 ||
      AlgorithmOf(sk_X509_ALGOR_value(data.digest_algorithms, 0)) != NID_sha256) {
    return Invalid("the digest algorithms are not just SHA-256 (RFC 6488, 2.1.2)");
  }
  if (OBJ_obj2nid(data.encapsulated->type) != content_nid) {
    return Invalid("the content type is not ", OBJ_nid2sn(content_nid), " (RFC 6488, 2.1.3.1)");
  }
  if (sk_ASN1_TYPE_num(data.certificates) != 1) {
    return Invalid("it must hold exactly one certificate (RFC 6488, 2.1.4)");
  }
  if (data.crls != nullptr) return Invalid("it holds CRLs (RFC 6488, 2.1.5)");
  if (OPENSSL_sk_num(data.signers) != 1) {
    return Invalid("it must have exactly one signer (RFC 6488, 2.1.6)");
  }
  return absl::OkStatus();
}

// Null unless the attribute is there, with one value.
const ASN1_TYPE* AttributeValue(const asn1::SignerInfo& signer, int nid) {
  const int index = X509at_get_attr_by_NID(signer.signed_attributes, nid, -1);
  if (index < 0) return nullptr;
  X509_ATTRIBUTE* attribute = X509at_get_attr(signer.signed_attributes, index);
  return X509_ATTRIBUTE_count(attribute) == 1 ? X509_ATTRIBUTE_get0_type(attribute, 0) : nullptr;
}

absl::Status CheckAttributes(const asn1::SignerInfo& signer, int content_nid, string_view content) {
  const ASN1_TYPE* type = AttributeValue(signer, NID_pkcs9_contentType);
  const ASN1_TYPE* digest = AttributeValue(signer, NID_pkcs9_messageDigest);
  const ASN1_TYPE* time = AttributeValue(signer, NID_pkcs9_signingTime);
  // RFC 9589 makes signing-time mandatory as a hint for caches. No verdict rests on it, so its
  // absence is no reason to take a CA off the air.
  if (type == nullptr || digest == nullptr ||
      X509at_get_attr_count(signer.signed_attributes) != (time == nullptr ? 2 : 3)) {
    return Invalid(
        "the signed attributes must be one content-type, one message-digest and at most ",
        "one signing-time (RFC 6488, 2.1.6.4; RFC 9589, 4)");
  }
  if (type->type != V_ASN1_OBJECT || OBJ_obj2nid(type->value.object) != content_nid) {
    return Invalid("the content-type attribute differs from the content's (RFC 6488, 2.1.6.4.1)");
  }
  if (digest->type != V_ASN1_OCTET_STRING || View(digest->value.octet_string) != Sha256(content)) {
    return Invalid("the message digest is not that of the content (RFC 6488, 2.1.6.4.2)");
  }
  if (time != nullptr && time->type != V_ASN1_UTCTIME && time->type != V_ASN1_GENERALIZEDTIME) {
    return Invalid("signing-time is no time (RFC 6488, 2.1.6.4.3)");
  }
  if (signer.unsigned_attributes != nullptr) {
    return Invalid("it has unsigned attributes (RFC 6488, 2.1.6.7)");
  }
  return absl::OkStatus();
}

absl::Status CheckSigner(const asn1::SignerInfo& signer, const Certificate& certificate) {
  if (ASN1_INTEGER_get(signer.version) != 3) {
    return Invalid("the SignerInfo version is not 3 (RFC 6488, 2.1.6.1)");
  }
  if (View(signer.key_id) != certificate.key_id) {
    return Invalid("the signer is not its certificate's key (RFC 6488, 2.1.6.2)");
  }
  if (AlgorithmOf(signer.digest_algorithm) != NID_sha256) {
    return Invalid("the signer's digest algorithm is not SHA-256 (RFC 6488, 2.1.6.3)");
  }
  const int algorithm = AlgorithmOf(signer.signature_algorithm);
  if (algorithm != NID_rsaEncryption && algorithm != NID_sha256WithRSAEncryption) {
    return Invalid("the signature algorithm is not RSA (RFC 6488, 2.1.6.5; RFC 7935, 2)");
  }
  if (!certificate.key->Verify(asn1::SignedAttributesDer(signer), View(signer.signature))) {
    return Invalid("the signature does not verify (RFC 6488, 2.1.6.6)");
  }
  return absl::OkStatus();
}

absl::StatusOr<Certificate> ReadCertificate(const ASN1_TYPE* encoded, const Certificate& ca) {
  ASSIGN_OR_RETURN(Certificate certificate, Certificate::Parse(ToDer(encoded, i2d_ASN1_TYPE)));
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
  const auto info = FromDer<asn1::ContentInfoPtr>(bytes, asn1::d2i_ContentInfo);
  if (!info || OBJ_obj2nid(info->type) != NID_pkcs7_signed) {
    return OpenSslError("not CMS signed data of the RPKI's form (RFC 6488, 2)");
  }
  const asn1::SignedData& data = *info->data;
  RETURN_IF_ERROR(CheckCmsForm(data, content_nid));
  SignedObject object{.content = std::string(View(data.encapsulated->content))};
  ASSIGN_OR_RETURN(
      object.signer,
      At("its certificate", ReadCertificate(sk_ASN1_TYPE_value(data.certificates, 0), ca)));
  const auto& signer = *static_cast<asn1::SignerInfo*>(OPENSSL_sk_value(data.signers, 0));
  RETURN_IF_ERROR(CheckAttributes(signer, content_nid, object.content));
  RETURN_IF_ERROR(CheckSigner(signer, object.signer));
  return object;
}

}  // namespace rpslsig
