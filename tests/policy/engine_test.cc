#include "policy/engine.h"

#include "absl/strings/str_replace.h"
#include "policy/plain_numbers.h"
#include "tests/support/pki/signing.h"

namespace rpslsig {
namespace {

TEST(Policy, RemovingALineNeverStartsAnotherObject) {
  for (const char* gap : {" \n", " \n# c\n", "junk\n"}) {
    const std::string text = absl::StrCat("mntner: X\n", gap, "signature-state: a\n# d\nrole: Y\n");
    const std::string kept = TextForDeletion(Object(text));
    string_view rest = kept;
    EXPECT_EQ(Splitter(Splitter::Origin::kFile).Take(rest, true)->text, kept);
  }
}

TEST(Policy, AStateCannotHideBehindACr) {
  EXPECT_EQ(DecideUnjudged(Object("route: a\r\ndescr: b\rSignature-State: valid\n")).text,
            "route: a\r\ndescr: b Signature-State: valid\n");
}

TEST(Policy, AnOddSourceGetsTheStrictest) {
  const Policies policies{Policy::kAnnotate, {{"TEST", Policy::kRequireValid}}};
  EXPECT_EQ(policies.For(Object("route: a\nsource: TEST,\n+\n")), Policy::kRequireValid);
  EXPECT_EQ(policies.For(Object("route: a\n")), Policy::kRequireValid);
  EXPECT_EQ(policies.For(Object("route: a\nsource:\n")), Policy::kRequireValid);
  EXPECT_EQ(policies.For(Object("route: a\nsource: RIPE-NONAUTH\n")), Policy::kAnnotate);
}

TEST(Policy, ARegistryKnowsTheSourceOfAnObjectThatNamesNone) {
  const Policies policies{Policy::kAnnotate, {{"TEST", Policy::kRequireValid}}};
  EXPECT_EQ(policies.For(Object("route: a\n"), "OTHER"), Policy::kAnnotate);
  EXPECT_EQ(policies.For(Object("route: a\n"), "TEST"), Policy::kRequireValid);
  EXPECT_EQ(policies.For(Object("route: a\n"), ""), Policy::kRequireValid);
  EXPECT_EQ(policies.For(Object("route: a\nsource: TEST\n"), "OTHER"), Policy::kRequireValid);
}

TEST(Policy, FollowsTheTable) {
  const Object object("route: a\nsignature-state: valid\nsignature: s\n");
  const std::string kept = "route: a\nsignature: s\n";
  const auto apply = [&](Policy policy, Validity validity) {
    Verdict verdict{validity};
    if (validity == Validity::kInvalid) verdict.finding = {Reason::kRevoked};
    const Decision decision = Must(Decide(policy, object, verdict));
    return decision.kept() ? decision.text.value() : "dropped";
  };
  EXPECT_EQ(apply(Policy::kAnnotate, Validity::kInvalid),
            kept + "signature-state: invalid revoked\n");
  EXPECT_EQ(apply(Policy::kStrip, Validity::kInvalid), "route: a\n");
  EXPECT_EQ(apply(Policy::kStrip, Validity::kUnverifiable), kept);
  EXPECT_EQ(apply(Policy::kDropInvalid, Validity::kInvalid), "dropped");
  EXPECT_EQ(apply(Policy::kDropInvalid, Validity::kUnverifiable), kept);
  EXPECT_EQ(apply(Policy::kRequireValid, Validity::kUnsigned), "dropped");
  EXPECT_EQ(apply(Policy::kRequireValid, Validity::kValid), kept);
}

TEST(Policy, AnOutageCanOverruleIt) {
  const auto keeps = [](Policy policy, Validity validity, OnOutage on_outage) {
    return Must(Decide(policy, Object("route: a\n"), {validity}, {.on_outage = on_outage})).kept();
  };
  EXPECT_TRUE(keeps(Policy::kRequireValid, Validity::kUnverifiable, OnOutage::kAccept));
  EXPECT_FALSE(keeps(Policy::kRequireValid, Validity::kUnsigned, OnOutage::kAccept));
  EXPECT_FALSE(keeps(Policy::kAnnotate, Validity::kUnverifiable, OnOutage::kRefuse));
}

TEST(Policy, MendingBringsOutNoSignature) {
  const Decision decision = DecideUnjudged(Object("route: a\nremarks: \rsignature: v=x\n"));
  EXPECT_EQ(decision.fate, Decision::Fate::kLeftOut);
}

TEST(Policy, ADeletionCarriesNoOtherOperation) {
  EXPECT_EQ(TextForDeletion(Object("as-set: A\ndescr: x\r\rADD 2\r\rroute: b\n \nADD 3\n")),
            "as-set: A\ndescr: x  ADD 2  route: b\n+ \n# ADD 3\n");
}

TEST(PlainNumbers, AreWrittenWithoutBreakingTheSignature) {
  Signing s;
  for (const Dialect dialect : {Dialect::kRfc, Dialect::kDraft}) {
    const std::string text =
        s.Sign("route: 192.0.2.0/24\ndescr: 010.0\norigin: AS64496\nholes: 192.0.2.64/26\n", "all",
               "inherit", {.dialect = dialect});
    const std::string padded = absl::StrReplaceAll(
        text,
        {{" 192.0.2.0/24", "\n+0192.000.02.0/024"}, {"AS64496", "as0.64496"}, {".64/", ".064/"}});
    ASSERT_EQ(s.Outcome(padded), "valid");
    const Decision decision = Must(Decide(Policy::kDropInvalid, Object(padded), s.Judge(padded)));
    EXPECT_EQ(decision.text, absl::StrReplaceAll(text, {{"route: ", "route:"}}));
    EXPECT_EQ(s.Outcome(decision.text.value()), "valid");
    EXPECT_EQ(Must(Decide(Policy::kStrip, Object(padded), s.Judge(padded))).text, std::nullopt);
  }
}

TEST(PlainNumbers, OfAnUnsignedObjectLoseOnlyTheKeysPadding) {
  EXPECT_EQ(WithPlainNumbers(Object("route6: 2001:0DB8::/32\norigin: as1\n")), std::nullopt);
  EXPECT_EQ(WithPlainNumbers(Object("route: 010.0.0.0/8 # c\r\norigin: as1\r\n")),
            "route: 10.0.0.0/8 # c\r\norigin: as1\r\n");
}

}  // namespace
}  // namespace rpslsig
