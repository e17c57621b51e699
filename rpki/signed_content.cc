#include "rpki/signed_content.h"

#include <algorithm>

#include "rpki/asn1.h"
#include "rpki/x509_rules.h"

namespace rpslsig {
namespace {

absl::Status CheckCmsForm(const asn1::SignedData& data, const CmsProfile& profile) {
  if (ASN1_INTEGER_get(data.version) != 3) {
    return Invalid("the SignedData version is not 3 (", profile.section, ".1)");
  }
  if (sk_X509_ALGOR_num(data.digest_algorithms) != 1 ||
      AlgorithmOf(sk_X509_ALGOR_value(data.digest_algorithms, 0)) != NID_sha256) {
    return Invalid("the digest algorithms are not just SHA-256 (", profile.section, ".2)");
  }
  if (OBJ_obj2nid(data.encapsulated->type) != profile.content_nid) {
    return Invalid("the content type is not ", OBJ_nid2sn(profile.content_nid), " (",
                   profile.section, ".3.1)");
  }
  if (OPENSSL_sk_num(data.signers) != 1) {
    return Invalid("it must have exactly one signer (", profile.section, ".6)");
  }
  return absl::OkStatus();
}

absl::Status CheckSignerForm(const asn1::SignerInfo& signer, string_view section) {
  if (ASN1_INTEGER_get(signer.version) != 3) {
    return Invalid("the SignerInfo version is not 3 (", section, ".6.1)");
  }
  if (AlgorithmOf(signer.digest_algorithm) != NID_sha256) {
    return Invalid("the signer's digest algorithm is not SHA-256 (", section, ".6.3)");
  }
  const int algorithm = AlgorithmOf(signer.signature_algorithm);
  if (algorithm != NID_rsaEncryption && algorithm != NID_sha256WithRSAEncryption) {
    return Invalid("the signature algorithm is not RSA (", section, ".6.5; RFC 7935, 2)");
  }
  if (signer.unsigned_attributes != nullptr) {
    return Invalid("it has unsigned attributes (", section, ".6.7)");
  }
  return absl::OkStatus();
}

// Null unless the attribute is there, with one value.
const ASN1_TYPE* AttributeValue(const asn1::SignerInfo& signer, const ASN1_OBJECT* type) {
  const int index = X509at_get_attr_by_OBJ(signer.signed_attributes, type, -1);
  if (index < 0) return nullptr;
  X509_ATTRIBUTE* attribute = X509at_get_attr(signer.signed_attributes, index);
  return X509_ATTRIBUTE_count(attribute) == 1 ? X509_ATTRIBUTE_get0_type(attribute, 0) : nullptr;
}

// RFC 6019. OpenSSL has no name for it.
const ASN1_OBJECT* BinarySigningTime() {
  static const ASN1_OBJECT* const kType = OBJ_txt2obj("1.2.840.113549.1.9.16.2.46", 1);
  return kType;
}

// Either may be null.
absl::StatusOr<std::optional<absl::Time>> ReadSigningTime(const ASN1_TYPE* text,
                                                          const ASN1_TYPE* binary,
                                                          string_view section) {
  if (text != nullptr && text->type != V_ASN1_UTCTIME && text->type != V_ASN1_GENERALIZEDTIME) {
    return Invalid("signing-time is no time (", section, ".6.4.3)");
  }
  const std::optional<absl::Time> time =
      FromAsn1Time(text != nullptr ? text->value.asn1_string : nullptr);
  if (binary == nullptr) return time;
  const long seconds =
      binary->type == V_ASN1_INTEGER ? ASN1_INTEGER_get(binary->value.integer) : -1;
  if (seconds < 0) return Invalid("binary-signing-time is no time (", section, ".6.4.4)");
  if (text != nullptr && time != absl::FromUnixSeconds(seconds)) {
    return Invalid("its two signing times differ (", section, ".6.4.4)");
  }
  return absl::FromUnixSeconds(seconds);
}

// The signing time. RFC 9589 makes it mandatory in a signed object, as a hint for caches. No
// verdict rests on it there, so its absence is no reason to take a CA off the air.
absl::StatusOr<std::optional<absl::Time>> ReadAttributes(const asn1::SignerInfo& signer,
                                                         const CmsProfile& profile,
                                                         string_view content) {
  const ASN1_TYPE* type = AttributeValue(signer, OBJ_nid2obj(NID_pkcs9_contentType));
  const ASN1_TYPE* digest = AttributeValue(signer, OBJ_nid2obj(NID_pkcs9_messageDigest));
  const ASN1_TYPE* time = AttributeValue(signer, OBJ_nid2obj(NID_pkcs9_signingTime));
  const ASN1_TYPE* binary_time =
      profile.binary_signing_time ? AttributeValue(signer, BinarySigningTime()) : nullptr;
  const int expected = 2 + (time != nullptr ? 1 : 0) + (binary_time != nullptr ? 1 : 0);
  if (type == nullptr || digest == nullptr ||
      X509at_get_attr_count(signer.signed_attributes) != expected) {
    return Invalid(
        "the signed attributes must be one content-type, one message-digest and at most ",
        "one signing-time (", profile.section, ".6.4",
        profile.binary_signing_time ? ")" : "; RFC 9589, 4)");
  }
  if (type->type != V_ASN1_OBJECT || OBJ_obj2nid(type->value.object) != profile.content_nid) {
    return Invalid("the content-type attribute differs from the content's (", profile.section,
                   ".6.4.1)");
  }
  if (digest->type != V_ASN1_OCTET_STRING || View(digest->value.octet_string) != Sha256(content)) {
    return Invalid("the message digest is not that of the content (", profile.section, ".6.4.2)");
  }
  return ReadSigningTime(time, binary_time, profile.section);
}

std::vector<std::string> Encodings(const STACK_OF(ASN1_TYPE) * values) {
  std::vector<std::string> all;
  all.reserve(std::max(sk_ASN1_TYPE_num(values), 0));
  for (int i = 0; i < sk_ASN1_TYPE_num(values); ++i) {
    all.push_back(ToDer(sk_ASN1_TYPE_value(values, i), i2d_ASN1_TYPE));
  }
  return all;
}

}  // namespace

absl::StatusOr<SignedContent> SignedContent::Parse(string_view bytes, const CmsProfile& profile) {
  const auto info = FromDer<asn1::ContentInfoPtr>(bytes, asn1::d2i_ContentInfo);
  if (!info || OBJ_obj2nid(info->type) != NID_pkcs7_signed) {
    const string_view whole = profile.section.substr(0, profile.section.rfind('.'));
    return OpenSslError(absl::StrCat("not CMS signed data of the RPKI's form (", whole, ")"));
  }
  const asn1::SignedData& data = *info->data;
  RETURN_IF_ERROR(CheckCmsForm(data, profile));
  const auto& signer = *static_cast<asn1::SignerInfo*>(OPENSSL_sk_value(data.signers, 0));
  RETURN_IF_ERROR(CheckSignerForm(signer, profile.section));
  SignedContent parsed{.section = profile.section,
                       .content = std::string(View(data.encapsulated->content)),
                       .certificates = Encodings(data.certificates),
                       .signer_key_id = std::string(View(signer.key_id)),
                       .signature = std::string(View(signer.signature))};
  ASSIGN_OR_RETURN(parsed.signing_time, ReadAttributes(signer, profile, parsed.content));
  parsed.signed_attributes = asn1::SignedAttributesDer(signer);
  if (data.crls != nullptr) parsed.crls = Encodings(data.crls);
  return parsed;
}

absl::Status SignedContent::CheckSignature(
    string_view key_id, const std::function<bool(string_view, string_view)>& verify) const {
  if (signer_key_id != key_id) {
    return Invalid("the signer is not its certificate's key (", section, ".6.2)");
  }
  if (!verify(signed_attributes, signature)) {
    return Invalid("the signature does not verify (", section, ".6.6)");
  }
  return absl::OkStatus();
}

}  // namespace rpslsig
