#include "tests/support/pki/test_peer.h"

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "rpki/provisioning/message.h"
#include "tests/support/check.h"

namespace rpslsig {

Identity TestIdentity(int key, absl::Time start) {
  return {TestPki::Key(key), Must(MakeIdentityCertificate(TestPki::Key(key).get(), start))};
}

std::string SignedBy(const Identity& identity, string_view xml, absl::Time time) {
  return Must(Must(MessageSigner::For(identity, time, time)).Sign(xml, time));
}

std::string UpDownReply(string_view type, string_view payload) {
  return absl::StrCat(R"(<message xmlns="http://www.apnic.net/specs/rescerts/up-down/" )",
                      R"(version="1" sender="parent" recipient="child" type=")", type, "\">\n",
                      payload, "</message>\n");
}

std::string UpDownError(string_view status) {
  return UpDownReply("error_response",
                     absl::StrCat("<status>", status, "</status>",
                                  R"(<description xml:lang="en-US">Sorry</description>)"));
}

std::string ClassXml(string_view name, const Issuer& issuer,
                     const std::vector<std::string>& certificates) {
  std::string xml = absl::StrCat(
      R"(<class class_name=")", name, R"(" cert_url=")", issuer.certificate_url.text(),
      R"(" resource_set_as="64496" resource_set_ipv4="192.0.2.0/24" resource_set_ipv6="" )",
      R"(resource_set_notafter="2026-04-11T00:00:00Z">)", "\n");
  for (const std::string& der : certificates) {
    absl::StrAppend(&xml, R"(<certificate cert_url=")", TestPki::UrlOf("child.cer").text(), "\">",
                    Base64Encode(der), "</certificate>\n");
  }
  return absl::StrCat(xml, "<issuer>", Base64Encode(issuer.certificate.der), "</issuer></class>\n");
}

std::string PublicationReply(string_view inner) {
  return absl::StrCat(R"(<msg xmlns="http://www.hactrn.net/uris/rpki/publication-spec/" )",
                      R"(version="4" type="reply">)", inner, "</msg>\n");
}

std::string Edited(string_view text, string_view from, string_view to) {
  if (!absl::StrContains(text, from)) throw std::runtime_error("there is no " + Quoted(from));
  return absl::StrReplaceAll(text, {{from, to}});
}

}  // namespace rpslsig
