// The XML of RFC 8181.
#include "rpki/provisioning/publication.h"

#include "base/text.h"
#include "tests/support/check.h"
#include "tests/support/pki/test_peer.h"

namespace rpslsig::publication_test {

std::vector<FileChange> Changes() {
  return {{"rsync://example.net/r/a&b", "new"},
          {"rsync://example.net/r/c", "next", "\x01\xAB"},
          {"rsync://example.net/r/d", std::nullopt, "\x02"}};
}

TEST(Publication, ChangesGoInOneQueryWithTheOldHashes) {
  EXPECT_EQ(ChangeQuery(Changes()),
            R"(<msg xmlns="http://www.hactrn.net/uris/rpki/publication-spec/" version="4" )"
            R"(type="query"><publish tag="0" uri="rsync://example.net/r/a&amp;b">bmV3</publish>
<publish tag="1" uri="rsync://example.net/r/c" hash="01ab">bmV4dA==</publish>
<withdraw tag="2" uri="rsync://example.net/r/d" hash="02"/>
</msg>
)");
}

TEST(Publication, OnlySuccessIsSuccess) {
  const std::string good = PublicationReply("<success/>");
  EXPECT_EQ(ReadChangeReply(good, Changes()), absl::OkStatus());
  const std::pair<std::string, string_view> cases[] = {
      {PublicationReply(""), "has no <success>"},
      {PublicationReply("<list/>"), "unknown element 'list'"},
      {PublicationReply("<success/><report_error error_code='new'/>"), "unknown error 'new'"},
      {Edited(good, "\"4\"", "\"3\""), "the version is '3'"},
      {Edited(good, "reply", "query"), "is not a reply"},
      {Edited(good, "publication-spec", "other"), "is not a reply"},
      {"<!DOCTYPE msg>" + good, "DOCTYPE"},
  };
  for (const auto& [xml, message] : cases) {
    EXPECT_TRUE(FailsWith(ReadChangeReply(xml, Changes()), message));
  }
}

TEST(Publication, AnErrorNamesItsFile) {
  for (const char* code :
       {"xml_error", "permission_failure", "bad_cms_signature", "object_already_present",
        "no_object_present", "no_object_matching_hash", "consistency_problem", "other_error"}) {
    const std::string reply = PublicationReply(
        absl::StrCat("<report_error tag='1' error_code='", code, "'><error_text>a\nb</error_text>",
                     "<failed_pdu><list/></failed_pdu></report_error>"));
    const absl::Status status = ReadChangeReply(reply, Changes());
    EXPECT_TRUE(FailsWith(status, "rsync://example.net/r/c: the repository "));
    EXPECT_TRUE(FailsWith(status, absl::StrCat("(", code, ", RFC 8181, 2.5): 'a b'")));
    EXPECT_TRUE(FailsWith(ReadListReply(reply), code));
  }
}

TEST(Publication, AListIsRead) {
  const std::string hash = Hex(Sha256("a"));
  const std::string entry = "<list uri='rsync://example.net/r/a' hash='" + hash + "'/>";
  using Files = std::map<std::string, std::string>;
  EXPECT_EQ(Must(ReadListReply(PublicationReply(""))), Files());
  EXPECT_EQ(Must(ReadListReply(PublicationReply(Edited(entry, "ca97", "CA97")))),
            (Files{{"rsync://example.net/r/a", Sha256("a")}}));
  const std::pair<std::string, string_view> cases[] = {
      {"<success/>", "unknown element 'success'"},
      {entry + entry, "listed twice"},
      {Edited(entry, "ca97", "ca"), "not a SHA-256 hash"},
      {Edited(entry, "ca97", "zz97"), "not a SHA-256 hash"},
      {Edited(entry, "r/a", "r&#10;a"), "is not a URL"},
      {Edited(entry, "uri", "url"), "lacks the attribute uri"},
  };
  for (const auto& [inner, message] : cases) {
    EXPECT_TRUE(FailsWith(ReadListReply(PublicationReply(inner)), message));
  }
}

}  // namespace rpslsig::publication_test
