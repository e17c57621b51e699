#include "absl/strings/str_replace.h"
#include "base/parallel.h"
#include "tests/support/pki/signing.h"

namespace rpslsig {
namespace {

constexpr char kRoute[] = "route: 192.0.2.0/24\norigin: AS64496\nsource: TEST\n";

SignOptions Needing(const std::string& name) {
  return {.dialect = Dialect::kDraft, .cosigners = {TestPki::UrlOf(name + ".cer").text()}};
}

TEST(Validator, TwoHoldersCoverAPrefixTogether) {
  Signing s;
  const std::string half = s.Sign(kRoute, "low", "192.0.2.0/25");
  EXPECT_EQ(s.Outcome(half), "resources-not-covered");
  EXPECT_EQ(s.Outcome(s.Sign(half, "high", "192.0.2.128/25")), "valid");
  EXPECT_EQ(s.Outcome(s.Sign(half, "gap", "192.0.2.129-192.0.2.255")), "resources-not-covered");
}

TEST(Validator, ABadSignatureLendsNoResourcesToAGoodOne) {
  Signing s;
  const std::string forged = absl::StrReplaceAll(s.Sign(kRoute), {{"AS64496", "AS64511"}});
  EXPECT_EQ(s.Outcome(s.Sign(forged, "thief", "AS64511")), "bad-signature");
}

TEST(Validator, AStrangersSignatureDoesNoHarmAndIsNotCalledValid) {
  Signing s;
  const Verdict verdict = s.Judge(s.Sign(s.Sign(kRoute), "stranger", "AS1"));
  EXPECT_EQ(verdict.validity, Validity::kValid);
  EXPECT_EQ(verdict.signatures[1].finding->reason, Reason::kResourcesNotCovered);
}

TEST(Validator, ACosignerMustHaveItsOwnCosigner) {
  Signing s;
  const std::string two =
      s.Sign(s.Sign(kRoute, "a", "192.0.2.0/24", Needing("b")), "b", "AS64496", Needing("c"));
  EXPECT_EQ(s.Outcome(two), "cosigner-missing");
  EXPECT_EQ(s.Outcome(s.Sign(two, "c", "AS1")), "valid");
}

TEST(Validator, AnUnverifiableSignatureOutweighsAnInvalidOne) {
  Signing s;
  const std::string text = s.Sign(std::string(kRoute) + "signature: v=9\n", "gone");
  s.pki.source->files.erase(TestPki::UrlOf("gone.cer").text());
  EXPECT_EQ(s.Outcome(text), "fetch-failed");
}

TEST(Validator, AllowsSixteenSignatures) {
  Signing s;
  std::string text = kRoute;
  for (int i = 0; i < 15; ++i) text += "signature: junk\n";
  text = s.Sign(text);
  EXPECT_EQ(s.Outcome(text), "valid");
  EXPECT_THROW(s.Sign(text, "other"), std::runtime_error);
  EXPECT_EQ(s.Judge(text + "signature: junk\n").finding->detail,
            "it has 17 signatures, more than the limit of 16");
}

TEST(Validator, TheSignatureOfAnIrtIsNotOurs) {
  EXPECT_EQ(Signing().Outcome("irt: IRT-X\nsignature: PGPKEY-00000000\n"), "unsigned");
}

TEST(Validator, AVerdictStandsNoLongerThanItsSignature) {
  Signing s;
  const Lifetime lifetime = s.Judge(s.Sign(kRoute)).lifetime;
  EXPECT_TRUE(lifetime.Covers({TestPki::Day(50), TestPki::Day(2)}));
  EXPECT_FALSE(lifetime.Covers({TestPki::Day(51), TestPki::Day(2)}));
  EXPECT_FALSE(lifetime.Covers(TestPki::On(3)));
}

TEST(Signer, DoesNotSettleAStrayLineIntoAValue) {
  Signing signing;
  EXPECT_NO_THROW(signing.Sign("aut-num: AS64496\nmember-of: AS-A ,\n stray\n AS-B\n"));
  EXPECT_THROW(signing.Sign("aut-num: AS64496\nmember-of: AS-A ,\nstray\n AS-B\n"),
               std::runtime_error);
}

TEST(Signer, DoesNotSettleUnderSomeoneElsesSignature) {
  Signing s;
  const std::string theirs = "route: 192.0.2.0/24\norigin: as064496\nsignature: theirs\n";
  EXPECT_TRUE(s.Sign(theirs).starts_with(theirs));
}

TEST(Signer, WorksFromManyThreads) {
  Signing s;
  s.Sign(kRoute);
  ParallelFor(50, [&](size_t i) {
    EXPECT_EQ(s.Outcome(s.Sign(absl::StrCat("aut-num: AS", i, "\n"))), "valid");
  });
}

TEST(Validator, AStrangerCannotNameHimselfAsACosigner) {
  Signing s;
  const Verdict verdict = s.Judge(s.Sign(s.Sign(kRoute), "stranger", "AS1", Needing("stranger")));
  EXPECT_EQ(verdict.signatures[1].finding->reason, Reason::kResourcesNotCovered);
}

}  // namespace
}  // namespace rpslsig
