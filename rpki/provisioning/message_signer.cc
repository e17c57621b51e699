#include <openssl/cms.h>

#include "rpki/provisioning/bpki.h"
#include "rpki/provisioning/message.h"

namespace rpslsig {
namespace {

absl::StatusOr<std::shared_ptr<EVP_PKEY>> NewMessageKey() {
  ASSIGN_OR_RETURN(KeyPtr key, GenerateKey());
  return std::shared_ptr<EVP_PKEY>(std::move(key));
}

}  // namespace

absl::StatusOr<MessageSigner> MessageSigner::For(const Identity& identity, absl::Time now,
                                                 absl::Time signing_time) {
  static const auto* const kKey = new auto(NewMessageKey());
  MessageSigner signer;
  ASSIGN_OR_RETURN(signer.key, *kKey);
  // Wide enough that a peer whose clock is off still answers, so that we can say what is wrong.
  constexpr absl::Duration kMargin = absl::Hours(1);
  const Period period{now - kMargin, std::max(now, signing_time) + kMargin};
  ASSIGN_OR_RETURN(signer.certificates.emplace_back(),
                   MakeBpkiCertificate(identity, signer.key.get(), period, /*is_ca=*/false));
  ASSIGN_OR_RETURN(signer.crls.emplace_back(), MakeBpkiCrl(identity, period));
  return signer;
}

absl::StatusOr<std::string> MessageSigner::Sign(string_view xml, absl::Time signing_time) const {
  // Krill refuses any signed attribute but content type, digest and signing time.
  constexpr unsigned kFlags =
      CMS_BINARY | CMS_NOSMIMECAP | CMS_USE_KEYID | CMS_PARTIAL | CMS_NOCERTS;
  const Handle<CMS_ContentInfo, CMS_ContentInfo_free> cms(
      CMS_sign(nullptr, nullptr, nullptr, nullptr, kFlags));
  bool ok = cms && CMS_set1_eContentType(cms.get(), OBJ_nid2obj(NID_id_ct_xml)) == 1;
  CMS_SignerInfo* signer = nullptr;
  for (const std::string& der : certificates) {
    const auto x509 = FromDer<X509Ptr>(der, d2i_X509);
    ok = ok && x509 && CMS_add1_cert(cms.get(), x509.get()) == 1;
    if (ok && &der == &certificates.front()) {
      signer = CMS_add1_signer(cms.get(), x509.get(), key.get(), EVP_sha256(), kFlags);
    }
  }
  for (const std::string& der : crls) {
    const auto crl = FromDer<X509CrlPtr>(der, d2i_X509_CRL);
    ok = ok && crl && CMS_add1_crl(cms.get(), crl.get()) == 1;
  }
  const Asn1StringPtr time(ASN1_TIME_set(nullptr, absl::ToTimeT(signing_time)));
  if (!ok || signer == nullptr || !time ||
      CMS_signed_add1_attr_by_NID(signer, NID_pkcs9_signingTime, time->type, time.get(), -1) != 1 ||
      CMS_final(cms.get(), MemoryBio(xml).get(), nullptr, kFlags) != 1) {
    return OpenSslError("cannot sign the message");
  }
  return ToDer(cms.get(), i2d_CMS_ContentInfo);
}

}  // namespace rpslsig
