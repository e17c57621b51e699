// The CMS around requests and replies (RFC 6492, 3.1).
#include "rpki/provisioning/message.h"

#include <openssl/cms.h>

#include "base/limits.h"
#include "rpki/provisioning/bpki.h"
#include "tests/support/check.h"
#include "tests/support/pki/test_peer.h"

namespace rpslsig::message_test {

using CmsPtr = Handle<CMS_ContentInfo, CMS_ContentInfo_free>;

class Messages : public testing::Test {
 protected:
  absl::StatusOr<SignedMessage> Open(string_view bytes) const {
    return SignedMessage::Verify(bytes, peer.certificate, now);
  }
  absl::StatusOr<SignedMessage> Open(const MessageSigner& by) const {
    return Open(Must(by.Sign("<a/>", now)));
  }

  // A CRL from `issuer` that lists `certificate`.
  std::string Revoking(const Identity& issuer, string_view certificate) const {
    const auto x509 = FromDer<X509Ptr>(certificate, d2i_X509);
    return Must(
        MakeBpkiCrl(issuer, today, {std::string(View(X509_get0_serialNumber(x509.get())))}));
  }

  // The signer's certificate, changed and signed anew.
  MessageSigner Reissued(const std::function<void(X509*)>& change,
                         const EVP_MD* digest = EVP_sha256()) const {
    const auto x509 = FromDer<X509Ptr>(signer.certificates[0], d2i_X509);
    change(x509.get());
    EXPECT_GT(X509_sign(x509.get(), peer.key.get(), digest), 0);
    return {signer.key, {ToDer(x509.get(), i2d_X509)}, signer.crls};
  }

  // A good message with its signed attributes changed, and signed anew.
  std::string Resigned(const std::function<void(CMS_SignerInfo*)>& change) const {
    constexpr int kFlags = CMS_BINARY | CMS_NOSMIMECAP | CMS_USE_KEYID | CMS_PARTIAL;
    const auto x509 = FromDer<X509Ptr>(signer.certificates[0], d2i_X509);
    const CmsPtr cms(CMS_sign(x509.get(), signer.key.get(), nullptr, nullptr, kFlags));
    CMS_set1_eContentType(cms.get(), OBJ_nid2obj(NID_id_ct_xml));
    CMS_add1_crl(cms.get(), FromDer<X509CrlPtr>(signer.crls[0], d2i_X509_CRL).get());
    CMS_SignerInfo* info = sk_CMS_SignerInfo_value(CMS_get0_SignerInfos(cms.get()), 0);
    const Asn1StringPtr time(ASN1_TIME_set(nullptr, absl::ToTimeT(now)));
    CMS_signed_add1_attr_by_NID(info, NID_pkcs9_signingTime, time->type, time.get(), -1);
    change(info);
    EXPECT_EQ(CMS_final(cms.get(), MemoryBio("<a/>").get(), nullptr, kFlags), 1);
    return ToDer(cms.get(), i2d_CMS_ContentInfo);
  }

  const absl::Time now = TestPki::Day(10);
  const Period today{TestPki::Day(9), TestPki::Day(11)};
  const Identity peer = TestIdentity(0);
  const Identity stranger = TestIdentity(1);
  const MessageSigner signer = Must(MessageSigner::For(peer, now, now));
};

TEST_F(Messages, OursIsReadBackWithItsTime) {
  const absl::Time later = now + absl::Hours(5);
  const SignedMessage message = Must(Open(Must(signer.Sign("<a>\r\n</a>\n", later))));
  EXPECT_EQ(message.xml, "<a>\r\n</a>\n");
  EXPECT_EQ(message.signing_time, later);
}

TEST_F(Messages, OursSatisfiesOpenSsl) {
  const auto cms = FromDer<CmsPtr>(Must(signer.Sign("<a/>", now)), d2i_CMS_ContentInfo);
  const Handle<X509_STORE, X509_STORE_free> store(X509_STORE_new());
  X509_STORE_add_cert(store.get(), FromDer<X509Ptr>(peer.certificate, d2i_X509).get());
  X509_STORE_set_flags(store.get(), X509_V_FLAG_CRL_CHECK | X509_V_FLAG_X509_STRICT);
  X509_VERIFY_PARAM_set_time(X509_STORE_get0_param(store.get()), absl::ToTimeT(now));
  EXPECT_EQ(CMS_verify(cms.get(), nullptr, store.get(), nullptr, nullptr, CMS_BINARY), 1);
  EXPECT_EQ(CMS_signed_get_attr_count(sk_CMS_SignerInfo_value(CMS_get0_SignerInfos(cms.get()), 0)),
            3);
}

TEST_F(Messages, OneKeySignsThemAll) {
  EXPECT_EQ(Must(MessageSigner::For(stranger, now, now)).key, signer.key);
  EXPECT_TRUE(FailsWith(MessageSigner::For({stranger.key, peer.certificate}, now, now),
                        "not that of our identity key"));
}

TEST_F(Messages, OnlyTheIdentitysSignerIsBelieved) {
  const MessageSigner foreign = Must(MessageSigner::For(stranger, now, now));
  const std::string good = signer.certificates[0];
  const auto issue = [&](const Period& validity) {
    return Must(MakeBpkiCertificate(peer, signer.key.get(), validity, false));
  };
  const std::pair<MessageSigner, string_view> cases[] = {
      {foreign, "not signed under the identity"},
      {{foreign.key, {foreign.certificates[0], stranger.certificate}, signer.crls},
       "not signed under the identity"},
      {{peer.key, {peer.certificate}, signer.crls}, "exactly one EE certificate"},
      {{signer.key, {good, foreign.certificates[0]}, signer.crls}, "exactly one EE certificate"},
      {{signer.key, {good}, {}}, "it holds no CRL ("},
      {{signer.key, {good}, foreign.crls}, "no CRL from its certificate's issuer"},
      {{signer.key, {good}, {Revoking(peer, good)}}, "is revoked"},
      {{signer.key, {good}, {signer.crls[0], Revoking(peer, good)}}, "is revoked"},
      {{signer.key, {good}, std::vector(9, signer.crls[0])}, "the limit of 8 CRLs"},
      {{signer.key, {issue({TestPki::Day(1), today.start})}, signer.crls}, "check the clock"},
      {{signer.key, {issue({today.end, TestPki::Day(20)})}, signer.crls}, "check the clock"},
      {Reissued([](X509*) {}, EVP_sha1()), "weak digest"},
  };
  for (const auto& [by, message] : cases) EXPECT_TRUE(FailsWith(Open(by), message));
}

TEST_F(Messages, AnExpiredIdentityIsNamed) {
  const absl::Time late = TestPki::Day(16 * 365);
  EXPECT_TRUE(FailsWith(SignedMessage::Verify(SignedBy(peer, "<a/>", late), peer.certificate, late),
                        "the server's identity is valid from"));
}

TEST_F(Messages, TheRegistriesQuirksPass) {
  const std::string stale = Must(MakeBpkiCrl(peer, {TestPki::Day(0), TestPki::Day(1)}));
  EXPECT_TRUE(Open({signer.key, signer.certificates, {stale}}).ok());
  EXPECT_TRUE(
      Open(Reissued([](X509* x) { X509_set_issuer_name(x, X509_get_subject_name(x)); })).ok());
  // The outermost length, made indefinite.
  const std::string der = Must(signer.Sign("<a/>", now));
  EXPECT_TRUE(Open("\x30\x80" + der.substr(4) + std::string(2, '\0')).ok());
}

TEST_F(Messages, APathMayLeadThroughACaInTheMessage) {
  const Identity middle{stranger.key,
                        Must(MakeBpkiCertificate(peer, stranger.key.get(), today, true))};
  MessageSigner below = Must(MessageSigner::For(middle, now, now));
  EXPECT_TRUE(SignedMessage::Verify(Must(below.Sign("<a/>", now)), middle.certificate, now).ok());
  EXPECT_TRUE(FailsWith(Open(below), "not signed under"));
  below.certificates.push_back(middle.certificate);
  EXPECT_TRUE(Open(below).ok());
  below.crls.push_back(Revoking(peer, middle.certificate));
  EXPECT_TRUE(FailsWith(Open(below), "is revoked"));
}

TEST_F(Messages, NoChangedByteChangesWhatIsRead) {
  const std::string good = Must(signer.Sign("<genuine/>", now));
  EXPECT_TRUE(FailsWith(Open(Edited(good, "genuine", "altered")), "message digest"));
  std::string forged = good;
  forged.back() ^= 1;
  EXPECT_TRUE(FailsWith(Open(forged), "signature does not verify"));
  for (size_t i = 0; i < good.size(); i += 3) {
    std::string changed = good;
    changed[i] ^= 1;
    if (const absl::StatusOr<SignedMessage> read = Open(changed); read.ok()) {
      EXPECT_TRUE(read->xml == "<genuine/>" && read->signing_time == now) << i;
    }
  }
}

TEST_F(Messages, OnlyTheProfilesAttributesAreAllowed) {
  const auto with = [&](const char* oid, absl::Time time) {
    return Open(Resigned([&](CMS_SignerInfo* info) {
      const Asn1IntegerPtr seconds(ASN1_INTEGER_new());
      ASN1_INTEGER_set_int64(seconds.get(), absl::ToUnixSeconds(time));
      CMS_signed_add1_attr_by_txt(info, oid, V_ASN1_INTEGER, seconds.get(), -1);
    }));
  };
  EXPECT_EQ(Must(with("1.2.840.113549.1.9.16.2.46", now)).signing_time, now);
  EXPECT_TRUE(FailsWith(with("1.2.840.113549.1.9.16.2.46", today.end), "signing times differ"));
  EXPECT_TRUE(FailsWith(with("1.3.6.1.4.1.32473.1", now), "the signed attributes must be"));
}

TEST_F(Messages, WhatIsNoMessageOrTooLargeIsRefused) {
  std::string nulls;
  for (size_t i = 0; i <= limits::kMessageParts; ++i) nulls += {'\x05', '\0'};
  const std::string good = Must(signer.Sign("<a/>", now));
  const TestPki pki;
  const std::pair<std::string, string_view> cases[] = {
      {"", "not CMS signed data"},
      {good.substr(0, 500), "not CMS signed data"},
      {good + good, "not CMS signed data"},
      {Must(pki.anchor.MakeManifest(1, today, {}, Must(NewSerial()))), "the content type is not"},
      {nulls, "more ASN.1 elements than the limit of 500,000"},
      {std::string(limits::kPeerReplyBytes + 1, '0'), "larger than the limit of 64 MB"},
  };
  for (const auto& [bytes, message] : cases) EXPECT_TRUE(FailsWith(Open(bytes), message));
}

}  // namespace rpslsig::message_test
