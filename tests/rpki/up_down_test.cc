// The XML of RFC 6492.

#include <openssl/x509v3.h>

#include "base/limits.h"
#include "base/text.h"
#include "rpki/provisioning/up_down_xml.h"
#include "rpki/provisioning/xml.h"
#include "tests/support/check.h"
#include "tests/support/pki/test_peer.h"

namespace rpslsig::up_down_test {

class UpDown : public testing::Test {
 protected:
  std::string List(const std::vector<std::string>& certificates = {}) const {
    return UpDownReply("list_response", ClassXml("a", pki.anchor, certificates));
  }
  XmlElement Request(const CertificateRequest& request) const {
    const std::string text = xml.Request("issue", Must(IssuePayload(request)));
    return Must(XmlElement::Parse(text, "request", text.size()));
  }

  const UpDownXml xml{"child", "parent"};
  TestPki pki;
  const Issuer child = pki.AddCa(pki.anchor, "child", "192.0.2.0/24");
  const Url manifest = TestPki::UrlOf("child.mft");
};

TEST_F(UpDown, AListIsRead) {
  const std::string text = Edited(List({child.certificate.der}), "<certificate cert_url=\"",
                                  "<certificate cert_url=\"https://example.net/a.cer,");
  const ResourceClass read = Must(xml.ReadList(text)).at(0);
  EXPECT_EQ(read.name, "a");
  EXPECT_EQ(read.resources.ToString(), "192.0.2.0/24, AS64496");
  EXPECT_EQ(read.not_after, TestPki::Day(100));
  EXPECT_EQ(read.certificates.at(0).url.text(), child.certificate_url.text());
  EXPECT_EQ(read.certificates.at(0).certificate.der, child.certificate.der);
  EXPECT_TRUE(Must(xml.ReadList(UpDownReply("list_response", ""))).empty());
}

TEST_F(UpDown, AsNumbersAreReadAsTheRfcAndKrillWriteThem) {
  for (const char* text : {"\"64496,64500-64510\"", "\"AS64496, AS64500-AS64510\""}) {
    EXPECT_EQ(Must(xml.ReadList(Edited(List(), "\"64496\"", text))).at(0).resources.ToString(),
              "192.0.2.0/24, AS64496, AS64500-AS64510");
  }
}

TEST_F(UpDown, AReplyThatIsNotOursOrNotUnderstoodIsRefused) {
  const struct {
    string_view from, to, message;
  } cases[] = {
      {"\"parent\"", "\"other\"", "reply:1: the sender is 'other', not 'parent'"},
      {"\"child\"", "\"other\"", "the recipient is 'other', not 'child'"},
      {"sender=\"parent\"", "", "lacks the attribute sender"},
      {"version=\"1\"", "version=\"2\"", "the version is '2'"},
      {"list_response", "list", "the type is 'list', not list_response"},
      {"up-down/", "other/", "is not a message of RFC 6492"},
      {"<message", "<!DOCTYPE message><message", "DOCTYPE"},
      {"<class ", "<class new='1' ", "reply:2: <class> has the unknown attribute 'new'"},
      {"</message>", "<new/></message>", "unknown element 'new'"},
      {"class_name=\"a\"", "class_name=\"a&#10;b\"", "class_name 'a\\x0ab' is not"},
      {"resource_set_ipv6=\"\"", "", "lacks the attribute resource_set_ipv6"},
      {"\"64496\"", "\"9-1\"", "resource_set_as: '9-1' is not an AS number"},
      {"\"64496\"", "\"4294967296\"", "is not an AS number"},
      {"192.0.2.0/24", "192.0.2.1/24", "host bits"},
      {"192.0.2.0/24", "2001:db8::/32", "is of another family"},
      {"2026-04-11T", "soon", "is no time"},
  };
  for (const auto& [from, to, message] : cases) {
    EXPECT_TRUE(FailsWith(xml.ReadList(Edited(List(), from, to)), message));
  }
  std::string classes = ClassXml("a", pki.anchor);
  EXPECT_TRUE(FailsWith(xml.ReadList(UpDownReply("list_response", classes + classes)), "twice"));
  for (size_t i = 0; i < limits::kResourceClasses; ++i) classes += "<class/>";
  EXPECT_TRUE(FailsWith(xml.ReadList(UpDownReply("list_response", classes)), "limit of 64"));
}

TEST_F(UpDown, ABadCertificateSpoilsNothingElse) {
  std::string forged = child.certificate.der;
  forged.back() ^= 1;
  const std::pair<std::string, string_view> cases[] = {
      {"junk", "reply:3: "},
      {forged, "signature does not verify"},
      {pki.AddCa(child, "foreign", "192.0.2.0/25").certificate.der, "names the issuer's key"},
      {pki.AddSigner(pki.anchor, "ee", "192.0.2.0/24").der, "not the certificate of a child CA"},
      {pki.anchor.certificate.der, "not the certificate of a child CA"},
      {TestIdentity(1).certificate, "RFC 6487"},
  };
  for (const auto& [bad, message] : cases) {
    const std::vector<ResourceClass> classes = Must(xml.ReadList(
        UpDownReply("list_response", ClassXml("a", pki.anchor, {bad, child.certificate.der}) +
                                         ClassXml("b", pki.anchor, {child.certificate.der}))));
    EXPECT_TRUE(FailsWith(Invalid(classes.at(0).ignored.at(0)), message));
    EXPECT_EQ(classes.at(0).certificates.size(), 1);
    EXPECT_EQ(classes.at(1).certificates.size(), 1);
  }
  const std::string no_issuer = Edited(List({child.certificate.der}), "<issuer>MII", "<issuer>AAA");
  EXPECT_TRUE(FailsWith(Invalid(Must(xml.ReadList(no_issuer)).at(0).ignored.at(0)), "its issuer"));
}

TEST_F(UpDown, AnIssuedCertificateIsTheOneAskedFor) {
  const std::string& key = child.certificate.key_bits;
  const auto reply = [&](const std::string& der) {
    return UpDownReply("issue_response", ClassXml("a", pki.anchor, {der}));
  };
  const std::string good = reply(child.certificate.der);
  EXPECT_EQ(Must(xml.ReadIssue(good, "a", key, manifest)).certificate.der, child.certificate.der);
  EXPECT_TRUE(FailsWith(xml.ReadIssue(good, "b", key, manifest), "about the class 'a', not 'b'"));
  EXPECT_TRUE(FailsWith(xml.ReadIssue(good, "a", "other", manifest), "no certificate for our key"));
  EXPECT_TRUE(FailsWith(xml.ReadIssue(good, "a", key, TestPki::UrlOf("x.mft")), "the manifest"));
  EXPECT_TRUE(FailsWith(xml.ReadIssue(reply("junk"), "a", key, manifest), "the new certificate"));
}

TEST_F(UpDown, ARevocationIsTheOneAskedFor) {
  const std::string id(20, '\xFF');
  const std::string payload = RevokePayload("a", id);
  EXPECT_EQ(payload, "<key class_name=\"a\" ski=\"__________________________8\"/>\n");
  const std::string good = UpDownReply("revoke_response", payload);
  EXPECT_EQ(xml.ReadRevoke(good, "a", id), absl::OkStatus());
  EXPECT_EQ(xml.ReadRevoke(Edited(good, "_8", "_8="), "a", id), absl::OkStatus());
  EXPECT_TRUE(FailsWith(xml.ReadRevoke(good, "b", id), "about the class"));
  EXPECT_TRUE(FailsWith(xml.ReadRevoke(good, "a", std::string(20, 'x')), "about the key"));
}

TEST_F(UpDown, EachErrorHasItsMeaning) {
  for (const int code : {1101, 1102, 1103, 1104, 1201, 1202, 1203, 1204, 1301, 1302, 2001}) {
    const std::string reply = UpDownError(absl::StrCat(code));
    const absl::Status status = xml.ReadList(reply).status();
    EXPECT_TRUE(FailsWith(status, absl::StrCat("(error ", code, ", RFC 6492, 3.6): 'Sorry'")));
    EXPECT_EQ(absl::IsUnavailable(status), code == 1101 || code == 1104) << code;
    EXPECT_EQ(xml.ReadRevoke(reply, "a", "id").ok(), code == 1301 || code == 1302) << code;
  }
  EXPECT_TRUE(FailsWith(xml.ReadList(UpDownError("7")), "the unknown error '7'"));
  EXPECT_TRUE(FailsWith(xml.ReadRevoke(Edited(UpDownError("1302"), "child", "other"), "a", "id"),
                        "the recipient"));
}

TEST_F(UpDown, ResourcesAreAskedForInCanonicalText) {
  CertificateRequest request{"a<\"", child.key.get(), manifest};
  const XmlElement root = Request(request);
  EXPECT_EQ(
      root.attributes,
      (XmlAttributes{
          {"version", "1"}, {"sender", "child"}, {"recipient", "parent"}, {"type", "issue"}}));
  EXPECT_EQ(root.children.at(0).attributes, (XmlAttributes{{"class_name", "a<\""}}));
  request.resources = Must(
      ResourceSet::Parse("AS64510 AS64497 AS64496 192.0.2.66-192.0.2.76 192.0.2.0/26 192.0.2.200"));
  EXPECT_EQ(
      Request(request).children.at(0).attributes,
      (XmlAttributes{{"class_name", "a<\""},
                     {"req_resource_set_as", "64496-64497,64510"},
                     {"req_resource_set_ipv4", "192.0.2.0/26,192.0.2.66-192.0.2.76,192.0.2.200/32"},
                     {"req_resource_set_ipv6", ""}}));
}

TEST_F(UpDown, TheCertificateRequestHasJustTheProfilesExtensions) {
  const std::string notify = "https://example.net/n.xml,caRepository;URI:@section";
  const std::string der =
      Must(Request({"a", child.key.get(), manifest, notify}).children.at(0).Base64());
  const auto request = FromDer<Handle<X509_REQ, X509_REQ_free>>(der, d2i_X509_REQ);
  EXPECT_EQ(X509_REQ_verify(request.get(), child.key.get()), 1);
  EXPECT_EQ(X509_NAME_entry_count(X509_REQ_get_subject_name(request.get())), 1);
  const BioPtr out(BIO_new(BIO_s_mem()));
  STACK_OF(X509_EXTENSION)* extensions = X509_REQ_get_extensions(request.get());
  X509V3_extensions_print(out.get(), nullptr, extensions, 0, 0);
  sk_X509_EXTENSION_pop_free(extensions, X509_EXTENSION_free);
  char* text = nullptr;
  const long size = BIO_get_mem_data(out.get(), &text);
  EXPECT_EQ(std::string(text, size),
            "X509v3 Basic Constraints: critical\n"
            "    CA:TRUE\n"
            "X509v3 Key Usage: critical\n"
            "    Certificate Sign, CRL Sign\n"
            "Subject Information Access: \n"
            "    CA Repository - URI:rsync://rpki.example.net/repo/\n"
            "    RPKI Manifest - URI:rsync://rpki.example.net/repo/child.mft\n"
            "    RPKI Notify - URI:" +
                notify + "\n");
  EXPECT_TRUE(FailsWith(IssuePayload({"a", child.key.get(), manifest, "https://a/\n"}), "the URL"));
}

}  // namespace rpslsig::up_down_test
