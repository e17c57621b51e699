#include "rpki/provisioning/bpki.h"

#include "base/text.h"
#include "rpki/rsa.h"
#include "rpki/x509_parts.h"

namespace rpslsig {
namespace {

// In OpenSSL's configuration syntax, so never with text from outside.
using ExtensionTexts = std::vector<std::pair<int, std::string>>;

constexpr char kCaConstraints[] = "critical,CA:TRUE";
constexpr char kCaKeyUsage[] = "critical,keyCertSign,cRLSign";

void FreeExtensions(STACK_OF(X509_EXTENSION) * all) {
  sk_X509_EXTENSION_pop_free(all, X509_EXTENSION_free);
}

absl::StatusOr<std::string> KeyIdOf(EVP_PKEY* key) {
  ASSIGN_OR_RETURN(const std::string bits, KeyBits(key));
  return Sha1(bits);
}

// How what an identity signs refers to it.
struct Reference {
  NamePtr name;
  std::string authority_key_id;  // As an extension's text.
};

absl::StatusOr<Reference> ReferenceTo(const Identity& issuer) {
  ASSIGN_OR_RETURN(const std::string key_id, At("the identity", KeyIdOf(issuer.key.get())));
  Reference reference{NameFromKeyId(key_id), AuthorityKeyIdText(key_id)};
  if (issuer.certificate.empty()) return reference;
  const auto x509 = FromDer<X509Ptr>(issuer.certificate, d2i_X509);
  if (!x509) return OpenSslError("our identity certificate cannot be read");
  if (Sha1(View(X509_get0_pubkey_bitstr(x509.get()))) != key_id) {
    return Invalid("our identity certificate is not that of our identity key");
  }
  reference.name.reset(X509_NAME_dup(X509_get_subject_name(x509.get())));
  return reference;
}

bool AddAccess(AUTHORITY_INFO_ACCESS* all, int method, string_view url) {
  Handle<ACCESS_DESCRIPTION, ACCESS_DESCRIPTION_free> access(ACCESS_DESCRIPTION_new());
  Asn1StringPtr text(ASN1_IA5STRING_new());
  if (!access || !text ||
      ASN1_STRING_set(text.get(), url.data(), static_cast<int>(url.size())) != 1) {
    return false;
  }
  access->method = OBJ_nid2obj(method);
  GENERAL_NAME_set0_value(access->location, GEN_URI, text.release());
  return sk_ACCESS_DESCRIPTION_push(all, access.release()) > 0;
}

// Built as a structure: in OpenSSL's text form, a comma in a URL would start another entry.
ExtensionPtr SubjectAccess(const Url& manifest_url, string_view notification_url) {
  const Handle<AUTHORITY_INFO_ACCESS, AUTHORITY_INFO_ACCESS_free> all(AUTHORITY_INFO_ACCESS_new());
  const bool ok =
      all && AddAccess(all.get(), NID_caRepository, manifest_url.directory()) &&
      AddAccess(all.get(), NID_rpkiManifest, manifest_url.text()) &&
      (notification_url.empty() || AddAccess(all.get(), NID_rpkiNotify, notification_url));
  return ExtensionPtr(ok ? X509V3_EXT_i2d(NID_sinfo_access, 0, all.get()) : nullptr);
}

}  // namespace

absl::StatusOr<std::string> MakeBpkiCertificate(const Identity& issuer, EVP_PKEY* key,
                                                const Period& validity, bool is_ca) {
  ASSIGN_OR_RETURN(const Reference reference, ReferenceTo(issuer));
  ASSIGN_OR_RETURN(const std::string key_id, KeyIdOf(key));
  ASSIGN_OR_RETURN(const std::string random, RandomBytes(16));
  const X509Ptr owner(X509_new());
  X509* x509 = owner.get();
  bool ok = X509_set_version(x509, X509_VERSION_3) == 1 &&
            X509_set_serialNumber(x509, ToAsn1Integer("\x01" + random).get()) == 1 &&
            X509_set_issuer_name(x509, reference.name.get()) == 1 &&
            X509_set_subject_name(x509, NameFromKeyId(key_id).get()) == 1 &&
            X509_set1_notBefore(x509, ToAsn1Time(validity.start).get()) == 1 &&
            X509_set1_notAfter(x509, ToAsn1Time(validity.end).get()) == 1 &&
            X509_set_pubkey(x509, key) == 1;
  ExtensionTexts texts = {{NID_subject_key_identifier, Hex(key_id)},
                          {NID_authority_key_identifier, reference.authority_key_id},
                          {NID_key_usage, is_ca ? kCaKeyUsage : "critical,digitalSignature"}};
  if (is_ca) texts.emplace_back(NID_basic_constraints, kCaConstraints);
  for (const auto& [nid, text] : texts) {
    const ExtensionPtr extension = ExtensionFrom(nid, text);
    ok = ok && extension && X509_add_ext(x509, extension.get(), -1) == 1;
  }
  if (!ok || X509_sign(x509, issuer.key.get(), EVP_sha256()) <= 0) {
    return OpenSslError("cannot make a certificate with the identity key");
  }
  return ToDer(x509, i2d_X509);
}

absl::StatusOr<std::string> MakeBpkiCrl(const Identity& issuer, const Period& period,
                                        const std::vector<std::string>& revoked) {
  ASSIGN_OR_RETURN(const Reference reference, ReferenceTo(issuer));
  const X509CrlPtr owner(X509_CRL_new());
  X509_CRL* crl = owner.get();
  const ExtensionPtr key_id =
      ExtensionFrom(NID_authority_key_identifier, reference.authority_key_id);
  // The time serves as a number that rises and need not be stored.
  const Asn1IntegerPtr number(ASN1_INTEGER_new());
  bool ok = X509_CRL_set_version(crl, X509_CRL_VERSION_2) == 1 &&
            X509_CRL_set_issuer_name(crl, reference.name.get()) == 1 &&
            X509_CRL_set1_lastUpdate(crl, ToAsn1Time(period.start).get()) == 1 &&
            X509_CRL_set1_nextUpdate(crl, ToAsn1Time(period.end).get()) == 1 && key_id &&
            X509_CRL_add_ext(crl, key_id.get(), -1) == 1 &&
            ASN1_INTEGER_set_int64(number.get(), absl::ToUnixSeconds(period.end)) == 1 &&
            X509_CRL_add1_ext_i2d(crl, NID_crl_number, number.get(), 0, 0) == 1;
  for (const std::string& serial : revoked) {
    Handle<X509_REVOKED, X509_REVOKED_free> entry(X509_REVOKED_new());
    ok = ok && X509_REVOKED_set_serialNumber(entry.get(), ToAsn1Integer(serial).get()) == 1 &&
         X509_REVOKED_set_revocationDate(entry.get(), ToAsn1Time(period.start).get()) == 1 &&
         X509_CRL_add0_revoked(crl, entry.release()) == 1;
  }
  if (!ok || X509_CRL_sign(crl, issuer.key.get(), EVP_sha256()) <= 0) {
    return OpenSslError("cannot make a CRL with the identity key");
  }
  return ToDer(crl, i2d_X509_CRL);
}

absl::StatusOr<std::string> MakeCaRequest(EVP_PKEY* key, const Url& manifest_url,
                                          string_view notification_url) {
  if (!notification_url.empty()) RETURN_IF_ERROR(Url::Parse(notification_url).status());
  ASSIGN_OR_RETURN(const std::string key_id, KeyIdOf(key));
  // Krill takes no other extensions, and RIPE NCC wants keyUsage critical.
  ExtensionPtr wanted[] = {ExtensionFrom(NID_basic_constraints, kCaConstraints),
                           ExtensionFrom(NID_key_usage, kCaKeyUsage),
                           SubjectAccess(manifest_url, notification_url)};
  const Handle<STACK_OF(X509_EXTENSION), FreeExtensions> extensions(sk_X509_EXTENSION_new_null());
  bool ok = true;
  for (ExtensionPtr& extension : wanted) {
    ok = ok && extension && sk_X509_EXTENSION_push(extensions.get(), extension.release()) > 0;
  }
  const Handle<X509_REQ, X509_REQ_free> request(X509_REQ_new());
  // RFC 6487, 6.1.1 would have the subject empty, but Krill needs one.
  if (!ok || X509_REQ_set_subject_name(request.get(), NameFromKeyId(key_id).get()) != 1 ||
      X509_REQ_set_pubkey(request.get(), key) != 1 ||
      X509_REQ_add_extensions(request.get(), extensions.get()) != 1 ||
      X509_REQ_sign(request.get(), key, EVP_sha256()) <= 0) {
    return OpenSslError("cannot make a certificate request");
  }
  return ToDer(request.get(), i2d_X509_REQ);
}

}  // namespace rpslsig
