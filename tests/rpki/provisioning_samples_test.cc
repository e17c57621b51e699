// What the registries, Krill and rpkid really send. The hosts named there are never contacted.

#include "absl/strings/match.h"
#include "base/input.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/provisioning/message.h"
#include "rpki/provisioning/up_down_xml.h"
#include "rpki/provisioning/xml.h"
#include "rpki/signed_content.h"
#include "tests/support/check.h"

namespace rpslsig::samples_test {

std::string Path(string_view name) { return absl::StrCat(kRealData, "provisioning/", name); }

std::string SetupFile(string_view name) {
  return Must(ReadTextFile(Path(absl::StrCat("set-up/", name, ".xml")), limits::kSetupXmlBytes));
}

std::string Reply(string_view name) {
  const std::string bytes = Slurp(Path(absl::StrCat("up-down/", name)));
  return absl::EndsWith(name, ".b64") ? Base64Decode(bytes).value() : bytes;
}

SignedContent Unwrapped(string_view name) {
  return Must(SignedContent::Parse(Reply(name), {"RFC 6492, 3.1.1", NID_id_ct_xml}));
}

TEST(RealSetup, ParentResponsesAreRead) {
  SKIP_WITHOUT_REAL_DATA();
  const struct {
    string_view file, parent, child, url;
  } cases[] = {
      {"afrinic-parent-response", "AFRINIC", "F3615BDCAF", "/up-down.cgi/AFRINIC/"},
      {"apnic-parent-response", "APNIC-AP", "A91872ED0000", "/up-down/APNIC-AP/"},
      {"krill-0-9-parent-response", "test_parent", "test", "/rfc6492/nicbr_ca"},
      {"pre-rfc8183-arin-style-parent", "Alice", "Bob", ":4401/up-down/Alice/Bob"},
      {"rpkid-parent-response-offer", "Alice", "Bob", ":4401/up-down/Alice/Bob"},
      {"rpkid-parent-response-referral", "ripe-ncc-rpkid-test",
       "60e445f5-97d1-4fcb-bc95-b8e6ef79319e", "b8e6ef79319e"},
  };
  for (const auto& [file, parent, child, url] : cases) {
    SCOPED_TRACE(file);
    const ParentResponse response = Must(ParentResponse::Parse(SetupFile(file), "p.xml"));
    EXPECT_EQ(response.parent_handle, parent);
    EXPECT_EQ(response.child_handle, child);
    EXPECT_TRUE(absl::EndsWith(response.peer.service_url, url));
    EXPECT_TRUE(FailsWith(RepositoryResponse::Parse(SetupFile(file), "p.xml"), "a parent's"));
  }
}

TEST(RealSetup, RepositoryResponsesAreRead) {
  SKIP_WITHOUT_REAL_DATA();
  const struct {
    string_view file, handle, base;
  } cases[] = {
      {"apnic-repository-response", "A91872ED0000", "/repository/A91872ED0000/"},
      {"krill-0-9-repository-response", "test", "/repo/test/"},
  };
  for (const auto& [file, handle, base] : cases) {
    SCOPED_TRACE(file);
    const RepositoryResponse response = Must(RepositoryResponse::Parse(SetupFile(file), "r.xml"));
    EXPECT_EQ(response.publisher_handle, handle);
    EXPECT_TRUE(absl::EndsWith(response.sia_base, base));
    EXPECT_TRUE(absl::EndsWith(response.notification_url, "/notification.xml"));
  }
}

TEST(RealReplies, VerifyUnderTheirOwnIdentityOnly) {
  SKIP_WITHOUT_REAL_DATA();
  const auto stored = [](string_view name) { return Slurp(Path(absl::StrCat("up-down/", name))); };
  const std::map<string_view, std::string> identities = {
      {"afrinic-test", stored("afrinic-test-id.cer")},
      {"apnic-2022",
       Must(ParentResponse::Parse(SetupFile("apnic-parent-response"), "")).peer.identity},
      {"apnic-testbed", stored("apnic-testbed-2019-id.cer")},
      {"lacnic-demo", stored("lacnic-demo-id.cer")},
      {"ripencc-2019", stored("ripencc-2019-id.cer")}};
  int replies = 0;
  for (const std::string& path : Must(ListDirectory(Path("up-down")))) {
    if (absl::EndsWith(path, ".cer")) continue;
    ++replies;
    const std::string name = path.substr(path.rfind('/') + 1);
    const absl::Time signed_at = Unwrapped(name).signing_time.value();
    for (const auto& [owner, identity] : identities) {
      SCOPED_TRACE(absl::StrCat(name, " under ", owner));
      const auto message = SignedMessage::Verify(Reply(name), identity, signed_at);
      // The path is checked last, so a reply whose identity we lack has passed all else.
      EXPECT_TRUE(absl::StartsWith(name, owner) ? testing::AssertionResult(message.ok())
                                                : FailsWith(message, "not signed under"))
          << message.status();
    }
  }
  EXPECT_GE(replies, 9);
}

TEST(RealReplies, ListsAreRead) {
  SKIP_WITHOUT_REAL_DATA();
  const struct {
    string_view file;
    UpDownXml parties;
    string_view name, held, not_after;
    size_t certificates;
  } cases[] = {
      {"afrinic-test-2022", {"F3615BDCAF", "AFRINIC"}, "IANA-2127", "AS37610", "2023-03-31", 1},
      {"apnic-2022", {"A912C8360000", "APNIC-AP"}, "IANA", "2001:df1:ee80::/48", "2023-01-31", 1},
      {"apnic-testbed-2019", {"child2", "APNIC-AP"}, "IANA_9EE7", "10.0.0.0/24", "2030-01-01", 0},
      {"lacnic-demo-2019",
       {"BR-NICB-LACNIC-5a7qxQ", "LACNIC"},
       "lacnic-resources",
       "AS2715-AS2716,45.4.4.0-45.4.83.255",
       "2019-10-04T08:48:14Z",
       1},
      {"rpkid-2011",
       {"Alice", "Alice"},
       "Alice",
       "::/0,AS0-AS4294967295",
       "2011-07-31T04:07:24Z",
       0},
  };
  for (const auto& [file, parties, name, held, not_after, certificates] : cases) {
    SCOPED_TRACE(file);
    const std::vector<ResourceClass> classes =
        Must(parties.ReadList(Unwrapped(absl::StrCat(file, "-list_response.der")).content));
    ASSERT_EQ(classes.size(), 1);
    EXPECT_EQ(classes[0].name, name);
    EXPECT_FALSE(classes[0].resources.FirstMissing(Must(ResourceSet::Parse(held))));
    EXPECT_EQ(classes[0].not_after, Must(ParseTime(not_after)));
    EXPECT_EQ(classes[0].certificates.size(), certificates);
    EXPECT_EQ(classes[0].ignored, std::vector<std::string>());
  }
}

TEST(RealReplies, AnIssuedCertificateIsRead) {
  SKIP_WITHOUT_REAL_DATA();
  const std::string xml = Unwrapped("rpkid-2011-issue_response.der").content;
  const XmlElement root = Must(XmlElement::Parse(xml, "reply", xml.size()));
  const Certificate sent =
      Must(Certificate::Parse(Must(Must(root.children.at(0).Only("certificate"))->Base64())));
  const UpDownXml parties{"Alice", "Alice"};
  const ClassCertificate issued =
      Must(parties.ReadIssue(xml, "Alice", sent.key_bits, sent.manifest_url.value()));
  EXPECT_EQ(issued.url.text(), "rsync://localhost:4404/rpki/Alice.cer");
}

TEST(RealReplies, ARevocationAndErrorsAreRead) {
  SKIP_WITHOUT_REAL_DATA();
  const UpDownXml ripe{"b238f1df-98db-4fa8-94f1-6c22e9c5c456",
                       "2aba8612-cb18-48ce-9d2a-6ef399a655c9"};
  EXPECT_EQ(ripe.ReadRevoke(Unwrapped("ripencc-2019-revoke_response.der").content, "DEFAULT",
                            Base64Decode("u+ycaZlOw/9Xa2UmsIIi6v/oEJo=").value()),
            absl::OkStatus());
  // This one names neither sender nor recipient.
  EXPECT_TRUE(FailsWith(ripe.ReadList(Unwrapped("lacnic-demo-2019-error_response.der").content),
                        "(error 2001, RFC 6492, 3.6): 'Internal Server Error"));
  const UpDownXml early{"6d35555e-78d2-44d1-b1d8-bf34ff762448",
                        "975d2258-3fb3-4b95-afbf-fc51ca605508"};
  EXPECT_TRUE(FailsWith(early.ReadList(Unwrapped("ripencc-2012-error_response.b64").content),
                        "had an internal error"));
}

}  // namespace rpslsig::samples_test
