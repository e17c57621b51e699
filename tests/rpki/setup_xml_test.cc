// The set-up files of RFC 8183, and the XML reader below all three protocols.

#include "base/input.h"
#include "base/limits.h"
#include "base/pem.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/provisioning/setup.h"
#include "rpki/provisioning/xml.h"
#include "tests/support/check.h"
#include "tests/support/pki/test_peer.h"

namespace rpslsig::setup_xml_test {

const std::string& Anchor() {
  static const std::string& der = *new std::string(TestIdentity(0).certificate);
  return der;
}

std::string Parent() {
  return absl::StrCat(R"(<?xml version="1.0" encoding="UTF-8"?>
<parent_response xmlns="http://www.hactrn.net/uris/rpki/rpki-setup/" version="1"
    service_uri="https://ca.example.net/up-down/" parent_handle="parent" child_handle="child">
<parent_bpki_ta>)",
                      Base64Encode(Anchor()), "</parent_bpki_ta>\n</parent_response>\n");
}

std::string Repo() {
  return absl::StrCat(
      R"(<repository_response xmlns="http://www.hactrn.net/uris/rpki/rpki-setup/" version="1"
    service_uri="http://[::1]:3000" publisher_handle="child" sia_base="rsync://example.net/r/child/"
    rrdp_notification_uri="https://example.net/notification.xml"><repository_bpki_ta>)",
      Base64Encode(Anchor()), "</repository_bpki_ta></repository_response>\n");
}

std::string Repeated(string_view text, size_t times) {
  std::string all;
  for (size_t i = 0; i < times; ++i) absl::StrAppend(&all, text);
  return all;
}

TEST(SetupXml, ReadsAlikeHoweverItWasSaved) {
  std::string utf16 = "\xFF\xFE";
  for (const char c : Edited(Parent(), "UTF-8", "UTF-16")) utf16 += {c, '\0'};
  for (const std::string& xml :
       {Parent(), "\xEF\xBB\xBF" + Parent(), "\n \r\n\t" + Parent(), Parent() + "\n\n",
        Edited(Parent(), "\n", "\r\n"), Must(DecodeText(utf16, "p.xml", utf16.size())),
        Edited(Parent(), "UTF-8", "windows-1252"), Edited(Parent(), "setup/", "setup"),
        Edited(Parent(), Base64Encode(Anchor()), "\n  " + Base64Lines(Anchor())),
        Edited(Parent(), "</parent_response>", "<!-- a --><offer/></parent_response>")}) {
    SCOPED_TRACE(xml);
    const ParentResponse response = Must(ParentResponse::Parse(xml, "p.xml"));
    EXPECT_EQ(response.peer, (Peer{"https://ca.example.net/up-down/", Anchor()}));
    EXPECT_EQ(response.parent_handle, "parent");
    EXPECT_EQ(response.child_handle, "child");
  }
}

TEST(SetupXml, AFaultIsNamedWithItsLine) {
  const std::pair<std::string, string_view> cases[] = {
      {"", "p.xml:1: not XML: it is empty"},
      {"\n\n-----BEGIN", "p.xml:3: not XML: it starts with '-----BEGIN'"},
      {std::string("<\0a\0/\0>\0", 8), "p.xml:1: not XML"},
      {"\n" + Edited(Parent(), "</parent_response>\n", ""),
       "p.xml:6: not well-formed XML: it is cut"},
      {Parent() + Parent(), "p.xml:6: not well-formed"},
      {"<html/>", "this is not a parent's response: 'html'"},
      {ChildRequest("a", Anchor()), "this is a child's request, which goes to the parent; give a"},
      {PublisherRequest("a", Anchor()), "this is a publisher's request"},
      {Repo(), "p.xml:1: this is a repository's response; give a parent's response"},
      {R"(<error xmlns="http://www.hactrn.net/uris/rpki/rpki-setup/" reason="refused"/>)",
       "the request was refused, with the reason 'refused'"},
      {Edited(Parent(), "version=\"1\"", "version=\"2\""), "p.xml:2: the version '2' is not known"},
      {Edited(Parent(), "child_handle", "x"), "lacks the attribute child_handle"},
      {Edited(Parent(), "\"child\"", "\"a&#10;b\""), "child_handle 'a\\x0ab' is not"},
      {Edited(Parent(), "https://ca", "file://ca"), "is not an http or https URL"},
      {Edited(Parent(), "https://ca", "rsync://ca"), "is not an http or https URL"},
      {Edited(Parent(), "https://ca", "ca"), "is not an http or https URL"},
      {Edited(Parent(), "up-down/", "a b"), "is not an http or https URL"},
      {Edited(Parent(), "https://", "https://me:secret@"), "service_uri has user information"},
      {Edited(Parent(), "parent_bpki_ta", "x"), "has no <parent_bpki_ta>"},
      {Edited(Parent(), "</parent_r", "<parent_bpki_ta/></parent_r"),
       "p.xml:5: <parent_response> has a second"},
      {Edited(Parent(), "<parent_bpki_ta>", "<parent_bpki_ta xmlns='urn:x'>"), "foreign namespace"},
      {Edited(Parent(), "ta>MII", "ta>!II"), "p.xml:4: the text of <parent_bpki_ta> is not base64"},
      {Edited(Parent(), "ta>MII", "ta>AAA"), "p.xml:4: the identity is not an X.509 certificate"},
  };
  for (const auto& [xml, message] : cases) {
    EXPECT_TRUE(FailsWith(ParentResponse::Parse(xml, "p.xml"), message)) << xml;
  }
}

TEST(SetupXml, ARepositorysUrlsAreChecked) {
  const auto read = [](string_view from, string_view to) {
    return RepositoryResponse::Parse(Edited(Repo(), from, to), "r.xml");
  };
  EXPECT_EQ(Must(read("child/", "child")).sia_base, "rsync://example.net/r/child/");
  EXPECT_EQ(Must(read("r/child/", "r")).sia_base, "rsync://example.net/r/");
  EXPECT_EQ(Must(read("rrdp_notification_uri", "tag")).notification_url, "");
  EXPECT_TRUE(FailsWith(read("rsync:", "https:"), "is not an rsync directory"));
  EXPECT_TRUE(FailsWith(read("r/child/", "r/../x/"), "r.xml:1: sia_base: the URL"));
  EXPECT_TRUE(FailsWith(read("r/child/", ""), "r.xml:1: sia_base: the URL"));
  EXPECT_TRUE(FailsWith(read("https://example", "http://example"), "is not an https URL"));
}

TEST(SetupXml, RequestsHoldTheHandleAndTheIdentity) {
  for (const auto& [role, xml] : {std::pair("child", ChildRequest("a/b", Anchor())),
                                  std::pair("publisher", PublisherRequest("a/b", Anchor()))}) {
    const XmlElement root = Must(XmlElement::Parse(xml, "x", xml.size()));
    EXPECT_EQ(root.space, "http://www.hactrn.net/uris/rpki/rpki-setup/");
    EXPECT_EQ(root.name, absl::StrCat(role, "_request"));
    EXPECT_EQ(root.attributes,
              (XmlAttributes{{"version", "1"}, {absl::StrCat(role, "_handle"), "a/b"}}));
    EXPECT_EQ(Must(Must(root.Only(absl::StrCat(role, "_bpki_ta")))->Base64()), Anchor());
  }
  EXPECT_EQ(TimeToString(Must(IdentityExpiry(Anchor()))), "2041-01-01T00:00:00Z");
}

TEST(SetupXml, AHandleIsOfTheSchemasCharacters) {
  for (const std::string& good : {std::string("Ab-9_/c"), std::string(255, 'a')}) {
    EXPECT_EQ(CheckHandle(good), absl::OkStatus());
  }
  for (const std::string& bad :
       {std::string(), std::string("a.b"), std::string("a\0", 2), std::string(256, 'a')}) {
    EXPECT_TRUE(FailsWith(CheckHandle(bad), "letters, digits")) << bad;
  }
}

TEST(Xml, RefusesDoctypesAndWhatIsPastALimit) {
  std::string laughs = "<!DOCTYPE a [<!ENTITY e0 'ha'>";
  std::string attributes;
  for (size_t i = 0; i <= limits::kXmlAttributes; ++i) {
    absl::StrAppend(&laughs, "<!ENTITY e", i + 1, " '", Repeated(absl::StrCat("&e", i, ";"), 9),
                    "'>");
    absl::StrAppend(&attributes, " a", i, "=''");
  }
  const auto nested = [](size_t depth) { return Repeated("<a>", depth) + Repeated("</a>", depth); };
  constexpr size_t kLimit = 4 * limits::kMegabyte;
  const std::pair<std::string, string_view> cases[] = {
      {laughs + "]><a>&e30;</a>", "x:1: a DOCTYPE is not allowed"},
      {"<!DOCTYPE a><a/>", "a DOCTYPE is not allowed"},
      {"<!DOCTYPE a SYSTEM 'absent.dtd'><a/>", "a DOCTYPE is not allowed"},
      {"<!DOCTYPE a [<!ENTITY e SYSTEM 'README.md'>]><a>&e;</a>", "a DOCTYPE is not allowed"},
      {"<a>&e;</a>", "undefined entity"},
      {"<a>\xFF</a>", "a character that may not stand there"},
      {nested(limits::kXmlDepth + 1), "deeper than the limit of 8"},
      {"<a" + attributes + "/>", "more attributes than the limit of 32"},
      {"<a>" + Repeated("<b/>", limits::kXmlElements) + "</a>", "the limit of 500,000"},
      {"<a/>" + std::string(kLimit, ' '), "x: larger than the limit of 4 MB"},
  };
  for (const auto& [xml, message] : cases) {
    EXPECT_TRUE(FailsWith(XmlElement::Parse(xml, "x", kLimit), message));
  }
  EXPECT_TRUE(XmlElement::Parse(nested(limits::kXmlDepth), "x", kLimit).ok());
  EXPECT_TRUE(FailsWith(ParentResponse::Parse(Parent() + std::string(kLimit, ' '), "p"), "1 MB"));
}

TEST(Xml, AnAttributeReadsBackAsItWasWritten) {
  const XmlAttributes attributes = {{"v", "\"'/><b c='&amp;\t\r\n]]>\u00e9"}};
  const XmlElement root = Must(XmlElement::Parse(WriteXml("a", attributes), "x", 1000));
  EXPECT_EQ(root.attributes, attributes);
}

TEST(Xml, APeersWordsBecomeOneShortLine) {
  EXPECT_EQ(PeerText(" a\r\n  b\x1b[2J\n"), "'a b\\x1b[2J'");
  EXPECT_EQ(PeerText(std::string(5000, 'a')), "'" + std::string(400, 'a') + "...'");
}

}  // namespace rpslsig::setup_xml_test
