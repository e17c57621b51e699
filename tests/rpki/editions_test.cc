// Which of several manifests and CRLs counts, and the one liberty that a CA may take with names.

#include "tests/support/check.h"
#include "tests/support/pki/test_pki.h"

namespace rpslsig {
namespace {

class Editions : public testing::Test {
 protected:
  std::string Outcome(const std::string& name = "signer", int day = 1,
                      bool skip_manifests = false) {
    const auto path =
        pki_.Paths(skip_manifests)->Validate(TestPki::UrlOf(name + ".cer"), TestPki::On(day));
    return std::string(path->finding ? Name(path->finding->reason) : "valid");
  }

  void CopyToTree() { pki_.source->trees.push_back(pki_.source->files); }

  // The anchor, writing its own name as a UTF8String in what it signs.
  Issuer Krill() const {
    Issuer ca = pki_.anchor;
    std::string& name = ca.certificate.subject;
    char& tag = name[name.size() - 42];
    EXPECT_EQ(tag, V_ASN1_PRINTABLESTRING);
    tag = V_ASN1_UTF8STRING;
    return ca;
  }

  TestPki pki_;
  const Certificate signer_ = pki_.AddSigner(pki_.anchor, "signer", "AS1");
};

TEST_F(Editions, OneThatHasRunOutGivesWayButItsRevocationsStand) {
  pki_.AddSigner(pki_.anchor, "other", "AS1");
  pki_.Publish(pki_.anchor, 1);
  CopyToTree();
  pki_.Publish(pki_.anchor, 2, {}, {signer_.serial}, 5);
  EXPECT_EQ(Outcome("signer", 6), "revoked");
  EXPECT_EQ(Outcome("other", 6), "valid");
}

TEST_F(Editions, OfTwoWithOneNumberEachRevokes) {
  const Certificate other = pki_.AddSigner(pki_.anchor, "other", "AS1");
  pki_.Publish(pki_.anchor, 1, {}, {other.serial});
  CopyToTree();
  pki_.Publish(pki_.anchor, 1, {}, {signer_.serial});
  EXPECT_EQ(Outcome("signer"), "revoked");
  EXPECT_EQ(Outcome("other"), "revoked");
}

TEST_F(Editions, AForgedOneIsNeitherUsedNorRemembered) {
  Issuer forger = pki_.anchor;
  forger.key = TestPki::Key(1);
  pki_.Publish(forger, 99, {}, {signer_.serial});
  CopyToTree();
  pki_.Publish(pki_.anchor, 1);
  EXPECT_EQ(Outcome(), "valid");
  pki_.Publish(pki_.anchor, 2, {}, {signer_.serial});
  EXPECT_EQ(Outcome(), "revoked");
}

TEST_F(Editions, ACaMayWriteItsNameAsUtf8InAllThatItSigns) {
  const Issuer child = pki_.AddCa(Krill(), "child", "AS1");
  pki_.Publish(Krill(), 1, {child});
  for (const bool skip_manifests : {false, true}) {
    EXPECT_EQ(Outcome("signer", 1, skip_manifests), "valid");
    EXPECT_EQ(Outcome("child", 1, skip_manifests), "valid");
  }
  pki_.Publish(Krill(), 2, {child}, {signer_.serial});
  EXPECT_EQ(Outcome(), "revoked");
}

TEST_F(Editions, ButNotInACertificateAlone) {
  pki_.AddSigner(Krill(), "odd", "AS1");
  pki_.Publish(pki_.anchor, 1);
  EXPECT_EQ(Outcome("odd"), "bad-certificate");
}

}  // namespace
}  // namespace rpslsig
