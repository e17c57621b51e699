#include "rpki/ca/issuer.h"

#include <openssl/cms.h>

#include "base/text.h"
#include "rpki/asn1.h"
#include "rpki/x509_parts.h"

namespace rpslsig {
namespace {

// The policy of RFC 6484, 1.3.6.1.5.5.7.14.2. OpenSSL's text form of it needs a configuration file.
constexpr char kRpkiPolicy[] = "critical,DER:300c300a06082b06010505070e02";

// URLs go in safely: the text of an rsync Url has its commas percent-encoded.
std::vector<std::pair<int, std::string>> Extensions(const Subject& subject, string_view key_id,
                                                    const Issuer* issuer) {
  std::vector<std::pair<int, std::string>> all = {
      {NID_subject_key_identifier, Hex(key_id)},
      {NID_key_usage,
       subject.manifest_url ? "critical,keyCertSign,cRLSign" : "critical,digitalSignature"},
      {NID_certificate_policies, kRpkiPolicy}};
  if (const std::optional<Url>& manifest = subject.manifest_url) {
    all.emplace_back(NID_basic_constraints, "critical,CA:TRUE");
    all.emplace_back(NID_sinfo_access, absl::StrCat("caRepository;URI:", manifest->directory(),
                                                    ",rpkiManifest;URI:", manifest->text()));
  } else if (subject.signed_object_url) {
    all.emplace_back(NID_sinfo_access, "signedObject;URI:" + subject.signed_object_url->text());
  }
  if (issuer != nullptr) {
    all.emplace_back(NID_authority_key_identifier, AuthorityKeyIdText(issuer->certificate.key_id));
    all.emplace_back(NID_crl_distribution_points, "URI:" + issuer->crl_url.text());
    all.emplace_back(NID_info_access, "caIssuers;URI:" + issuer->certificate_url.text());
  }
  return all;
}

// Self-signed if `issuer` is null.
absl::StatusOr<X509Ptr> Make(const Subject& subject, const Issuer* issuer) {
  X509Ptr owner(X509_new());
  X509* x509 = owner.get();
  if (X509_set_pubkey(x509, subject.key) != 1) return OpenSslError("cannot read the public key");
  ASSIGN_OR_RETURN(const std::string key_bits,
                   KeyBits(ToDer(X509_get_X509_PUBKEY(x509), i2d_X509_PUBKEY)));
  const std::string key_id = Sha1(key_bits);
  const NamePtr issuer_name = issuer != nullptr
                                  ? FromDer<NamePtr>(issuer->certificate.subject, d2i_X509_NAME)
                                  : NameFromKeyId(key_id);
  bool ok = X509_set_version(x509, X509_VERSION_3) == 1 &&
            X509_set_serialNumber(x509, ToAsn1Integer(subject.serial).get()) == 1 &&
            X509_set_subject_name(x509, NameFromKeyId(key_id).get()) == 1 &&
            X509_set_issuer_name(x509, issuer_name.get()) == 1 &&
            X509_set1_notBefore(x509, ToAsn1Time(subject.validity.start).get()) == 1 &&
            X509_set1_notAfter(x509, ToAsn1Time(subject.validity.end).get()) == 1;
  for (const auto& [nid, value] : Extensions(subject, key_id, issuer)) {
    const ExtensionPtr extension = ExtensionFrom(nid, value);
    ok = ok && extension && X509_add_ext(x509, extension.get(), -1) == 1;
  }
  RETURN_IF_ERROR(AddResourceExtensions(subject.resources, x509));
  if (!ok ||
      X509_sign(x509, issuer != nullptr ? issuer->key.get() : subject.key, EVP_sha256()) <= 0) {
    return OpenSslError("cannot make a certificate");
  }
  return owner;
}

bool AddRevocation(X509_CRL* crl, const Revocation& revocation) {
  Handle<X509_REVOKED, X509_REVOKED_free> entry(X509_REVOKED_new());
  return X509_REVOKED_set_serialNumber(entry.get(), ToAsn1Integer(revocation.serial).get()) == 1 &&
         X509_REVOKED_set_revocationDate(entry.get(), ToAsn1Time(revocation.time).get()) == 1 &&
         X509_CRL_add0_revoked(crl, entry.release()) == 1;
}

absl::StatusOr<std::string> ManifestContent(uint64_t number, const Period& period,
                                            const std::map<std::string, std::string>& files) {
  const asn1::ManifestPtr content(asn1::Manifest_new());
  content->hash_algorithm = OBJ_nid2obj(NID_sha256);
  bool ok =
      ASN1_INTEGER_set_uint64(content->number, number) == 1 &&
      ASN1_GENERALIZEDTIME_set(content->this_update, absl::ToTimeT(period.start)) != nullptr &&
      ASN1_GENERALIZEDTIME_set(content->next_update, absl::ToTimeT(period.end)) != nullptr;
  for (const auto& [name, bytes] : files) {
    asn1::FileAndHash* entry = asn1::FileAndHash_new();
    ok = OPENSSL_sk_push(content->files, entry) > 0 && ok &&
         ASN1_STRING_set(entry->file, name.data(), static_cast<int>(name.size())) == 1 &&
         ASN1_STRING_set(entry->hash, Sha256(bytes).data(), SHA256_DIGEST_LENGTH) == 1;
    // No unused bits. Otherwise the encoder drops the hash's trailing zeros.
    entry->hash->flags = ASN1_STRING_FLAG_BITS_LEFT;
  }
  if (!ok) return OpenSslError("cannot make a manifest");
  return ToDer(content.get(), asn1::i2d_Manifest);
}

}  // namespace

absl::StatusOr<std::string> NewSerial() {
  ASSIGN_OR_RETURN(std::string serial, RandomBytes(20));
  serial[0] = static_cast<char>((serial[0] & 0x3F) | 0x40);
  return serial;
}

absl::StatusOr<std::string> KeyName(EVP_PKEY* key) {
  ASSIGN_OR_RETURN(const std::string bits, KeyBits(key));
  return Hex(Sha1(bits));
}

absl::StatusOr<std::string> MakeSelfSigned(const Subject& subject) {
  ASSIGN_OR_RETURN(const X509Ptr x509, Make(subject, nullptr));
  return ToDer(x509.get(), i2d_X509);
}

absl::StatusOr<std::string> Issuer::MakeCertificate(const Subject& subject) const {
  ASSIGN_OR_RETURN(const X509Ptr x509, Make(subject, this));
  return ToDer(x509.get(), i2d_X509);
}

absl::StatusOr<std::string> Issuer::MakeCrl(uint64_t number, const Period& period,
                                            const std::vector<Revocation>& revoked) const {
  const X509CrlPtr owner(X509_CRL_new());
  X509_CRL* crl = owner.get();
  const auto name = FromDer<NamePtr>(certificate.subject, d2i_X509_NAME);
  const ExtensionPtr key_id =
      ExtensionFrom(NID_authority_key_identifier, AuthorityKeyIdText(certificate.key_id));
  const Asn1IntegerPtr crl_number(ASN1_INTEGER_new());
  bool ok = X509_CRL_set_version(crl, X509_CRL_VERSION_2) == 1 &&
            X509_CRL_set_issuer_name(crl, name.get()) == 1 &&
            X509_CRL_set1_lastUpdate(crl, ToAsn1Time(period.start).get()) == 1 &&
            X509_CRL_set1_nextUpdate(crl, ToAsn1Time(period.end).get()) == 1 && key_id &&
            X509_CRL_add_ext(crl, key_id.get(), -1) == 1 &&
            ASN1_INTEGER_set_uint64(crl_number.get(), number) == 1 &&
            X509_CRL_add1_ext_i2d(crl, NID_crl_number, crl_number.get(), 0, 0) == 1;
  for (const Revocation& revocation : revoked) ok = ok && AddRevocation(crl, revocation);
  if (!ok || X509_CRL_sort(crl) != 1 || X509_CRL_sign(crl, key.get(), EVP_sha256()) <= 0) {
    return OpenSslError("cannot make a CRL");
  }
  return ToDer(crl, i2d_X509_CRL);
}

absl::StatusOr<std::string> Issuer::MakeManifest(uint64_t number, const Period& period,
                                                 const std::map<std::string, std::string>& files,
                                                 const std::string& serial) const {
  ASSIGN_OR_RETURN(const std::string content, ManifestContent(number, period, files));
  ASSIGN_OR_RETURN(const KeyPtr single_use, GenerateKey());
  const Subject subject{.key = single_use.get(),
                        .serial = serial,
                        .validity = period,
                        .resources = ResourceClaim::InheritingAll(),
                        .signed_object_url = certificate.manifest_url};
  ASSIGN_OR_RETURN(const X509Ptr signer, Make(subject, this));

  constexpr unsigned kFlags = CMS_BINARY | CMS_NOSMIMECAP | CMS_USE_KEYID | CMS_PARTIAL;
  const Handle<CMS_ContentInfo, CMS_ContentInfo_free> cms(
      CMS_sign(nullptr, nullptr, nullptr, nullptr, kFlags));
  if (!cms || CMS_set1_eContentType(cms.get(), OBJ_nid2obj(NID_id_ct_rpkiManifest)) != 1 ||
      CMS_add1_signer(cms.get(), signer.get(), single_use.get(), EVP_sha256(), kFlags) == nullptr ||
      CMS_final(cms.get(), MemoryBio(content).get(), nullptr, kFlags) != 1) {
    return OpenSslError("cannot sign the manifest");
  }
  return ToDer(cms.get(), i2d_CMS_ContentInfo);
}

}  // namespace rpslsig
