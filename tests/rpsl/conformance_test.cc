// The requirements of RFC 7909 and its draft, as docs/conformance.md lists them.

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "rpsl/canonical.h"
#include "rpsl/covered.h"
#include "tests/support/pki/signing.h"

namespace rpslsig {
namespace {

using Cases = std::initializer_list<std::pair<const char*, const char*>>;

constexpr char kPlainRoute[] = "route: 192.0.2.0/24\norigin: AS64496\n";

TEST(CanonicalForm, TakesEachStepInBothDialects) {
  for (const auto& [text, expected] : Cases{
           {"descr: a # b\n# c\n d#e\n", "descr: a d\n"},
           {"descr: a \t \n", "descr: a\n"},
           {"descr: a\n b\n\tc\n+d\n+\n", "descr: a b c d\n"},
           {"origin: as1.10\n", "origin: AS65546\n"},
           {"mp-import: 2001:0DB8:0:0:1:0:0:1\n", "mp-import: 2001:db8::1:0:0:1\n"},
           {"route: 192.000.002.000/024\n", "route: 192.0.2.0/24\n"},
           {"route6: 2001:DB8:0::/032\n", "route6: 2001:db8::/32\n"},
           {"inetnum: 192.0.2/24\n", "inetnum: 192.0.2.0/24\n"},
           {"as-block: as01-AS1.0\n", "as-block: AS1 - AS65536\n"},
           {"holes: 10.09.0.0/16,10.01.0.0/16\nholes: 10.00.0.0/16\n",
            "holes: 10.9.0.0/16,10.1.0.0/16\nholes: 10.0.0.0/16\n"},
           {"DeScR: A\n", "descr: A\n"},
           {"descr:\ta\tb\n", "descr: a b\n"},
           {"descr:    a  \t  b\n", "descr: a b\n"},
           {"descr: a\r\n b\r\n", "descr: a b\n"},
       }) {
    const Object object(text);
    for (const Dialect dialect : {Dialect::kRfc, Dialect::kDraft})
      EXPECT_EQ(SignedBytes(object, {object.ClassName()}, dialect, ""), expected);
  }
}

TEST(Creation, AppendsOneAttributeThatLeavesOutEarlierSignatures) {
  Signing s;
  const std::string first = s.Sign(absl::StrCat(kPlainRoute, "descr: unsigned\n"), "first");
  const std::string both = s.Sign(first, "second");
  ASSERT_TRUE(both.starts_with(first));
  const std::string added = both.substr(first.size());
  EXPECT_EQ(Object(added).attributes().size(), 1);
  EXPECT_EQ(CoveredBytes(Object(both)).bytes,
            absl::StrCat(CoveredBytes(Object(first)).bytes, kPlainRoute,
                         "signature: v=rpkiv1; c=rsync://rpki.example.net/repo/second.cer; "
                         "m=sha256WithRSAEncryption; t=2026-01-02T00:00:00Z; "
                         "x=2026-02-20T00:00:00Z; a=route+origin+holes+member-of+signature; b=\n"));
  EXPECT_EQ(s.Outcome(kPlainRoute + added), "valid");
}

struct Class {
  const char* key;
  const char* minimum;  // After the RFC's section 4, without `signature`.
  const char* held;
  const char* too_little;
};
constexpr Class kClasses[] = {
    {"as-block: AS1 - AS9\n", "as-block", "AS1-AS9", "AS1-AS8"},
    {"aut-num: AS1\n",
     "aut-num+as-name+member-of+import+mp-import+export+mp-export+default+mp-default", "AS1",
     "AS0 AS2 0.0.0.0/0"},
    {"inetnum: 10.0.0.1 - 10.0.0.9\n", "inetnum+netname+country+status", "10.0.0.1-10.0.0.9",
     "10.0.0.2-10.0.0.9"},
    {"inet6num: 2001:db8::/32\n", "inet6num+netname+country+status", "2001:db8::/32",
     "2001:db8::/33"},
    {"route: 10.0.0.0/8\norigin: AS1\n", "route+origin+holes+member-of", "10.0.0.0/8",
     "10.0.0.0/9 AS1"},
    {"route6: 2001:db8::/32\norigin: AS1\n", "route6+origin+holes+member-of", "2001:db8::/32",
     "2001:db8:8000::/33 AS1"},
};

void ExpectMinimumSet(Signing& s, const Class& c, Dialect dialect) {
  const bool with_org = dialect == Dialect::kDraft && !absl::StartsWith(c.key, "aut-num");
  const std::string list = absl::StrCat(c.minimum, with_org ? "+org" : "");
  const std::string text = s.Sign(c.key, "all", "inherit", {.dialect = dialect});
  ASSERT_TRUE(absl::StrContains(text, "; a=" + list + "+signature; ")) << text;
  EXPECT_EQ(s.Outcome(text + "descr: a\n"), "valid");
  for (const string_view name : absl::StrSplit(list, '+')) {
    const bool in_key = Object(c.key).Find(name) != nullptr;
    const std::string fuller = in_key ? text : absl::StrCat(text, name, ": a\n");
    EXPECT_EQ(s.Outcome(fuller), in_key ? "valid" : "bad-signature") << name;
    const std::string unlisted = absl::StrReplaceAll(
        fuller, {{absl::StrCat("=", name, "+"), "="}, {absl::StrCat("+", name, "+"), "+"}});
    EXPECT_EQ(s.Outcome(unlisted), "attributes-not-covered") << name;
  }
}

TEST(MinimumSet, IsSignedAndRequiredInEachClassAndDialect) {
  Signing s;
  for (const Class& c : kClasses) {
    for (const Dialect dialect : {Dialect::kRfc, Dialect::kDraft}) ExpectMinimumSet(s, c, dialect);
  }
}

TEST(Resources, MustCoverTheKeyOfEachClass) {
  Signing s;
  for (const Class& c : kClasses) {
    const std::string name = Object(c.key).ClassName();
    EXPECT_EQ(s.Outcome(s.Sign(c.key, name, c.held)), "valid") << name;
    EXPECT_EQ(s.Outcome(s.Sign(c.key, name + "-less", c.too_little)), "resources-not-covered")
        << name;
  }
}

TEST(Resources, ACertificateMustHaveSome) {
  Signing s;
  const std::string text = s.Sign(kPlainRoute, "bare");
  s.pki.source->files[TestPki::UrlOf("bare.cer").text()] = Must(s.pki.anchor.MakeCertificate(
      {TestPki::Key(3).get(), Must(NewSerial()), {TestPki::Day(0), TestPki::Day(100)}, {}}));
  EXPECT_TRUE(
      absl::StrContains(s.Judge(text).finding.value().detail, "neither IP nor AS resources"));
}

// Signing dates its signatures from day 1 to day 50.
TEST(ValidityTime, IsWhereSignatureAndCertificateMeetForEachSignature) {
  Signing s;
  s.pki.AddSigner(s.pki.anchor, "brief", "inherit", 10);
  const std::string text = s.Sign(s.Sign(kPlainRoute, "brief"), "long");
  const PolicyEngine validator(s.pki.Paths(true));
  const auto at = [&](int day, int seconds) {
    const Moment now{TestPki::Day(day) + absl::Seconds(seconds), TestPki::Day(2)};
    std::vector<string_view> found;
    for (const SignatureVerdict& one : validator.Judge(Object(text), now).signatures)
      found.push_back(one.finding ? Name(one.finding->reason) : "valid");
    return absl::StrJoin(found, " ");
  };
  EXPECT_EQ(at(1, -1), "not-yet-valid not-yet-valid");
  EXPECT_EQ(at(1, 0), "valid valid");
  EXPECT_EQ(at(10, 0), "valid valid");
  EXPECT_EQ(at(10, 1), "expired valid");
  EXPECT_EQ(at(50, 0), "expired valid");
  EXPECT_EQ(at(50, 1), "expired expired");
}

}  // namespace
}  // namespace rpslsig
