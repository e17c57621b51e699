// Whole exchanges with a scripted peer on loopback.
#include "rpki/provisioning/channel.h"

#include "absl/strings/match.h"
#include "base/limits.h"
#include "base/time.h"
#include "rpki/provisioning/message.h"
#include "rpki/provisioning/publication.h"
#include "rpki/provisioning/up_down.h"
#include "tests/support/check.h"
#include "tests/support/pki/test_peer.h"
#include "tests/support/scripted_http.h"

namespace rpslsig::channel_test {

class Exchanges : public testing::Test {
 protected:
  void Reply(string_view xml, int seconds_ahead = 0, int status = 200) {
    server.Answer(status, SignedBy(peer, xml, now + absl::Seconds(seconds_ahead)));
  }
  absl::StatusOr<std::string> Ask() { return channel.Exchange("application/x-test", "<ask/>"); }
  SignedMessage LastRequest() {
    return Must(SignedMessage::Verify(server.requests().back().body, self.certificate, now));
  }

  const absl::Time now = NowInSeconds();
  const Identity self = TestIdentity(1, now);
  const Identity peer = TestIdentity(0, now);
  ScriptedHttp server;
  Channel channel{self, {server.url(), peer.certificate}};
  UpDownClient client{channel, "child", "parent"};
};

TEST_F(Exchanges, TimesAreStoredBeforeSendingAndAfterAccepting) {
  std::vector<std::pair<size_t, Conversation>> stored;
  channel.remember = [&](const Conversation& conversation) {
    stored.emplace_back(server.requests().size(), conversation);
    return absl::OkStatus();
  };
  Reply("<answer/>", 20);
  EXPECT_EQ(Must(Ask()), "<answer/>");
  EXPECT_EQ(LastRequest().xml, "<ask/>");
  ASSERT_EQ(stored.size(), 2);
  EXPECT_EQ(stored[0].first, 0);
  EXPECT_EQ(stored[0].second.sent, LastRequest().signing_time);
  EXPECT_EQ(stored[1].second.received, now + absl::Seconds(20));
}

TEST_F(Exchanges, NothingIsSentIfItsTimeCannotBeStored) {
  channel.remember = [](const Conversation&) { return absl::UnavailableError("disk"); };
  EXPECT_EQ(client.List().status(), absl::AbortedError("disk"));
  EXPECT_TRUE(server.requests().empty());
}

TEST_F(Exchanges, OurSigningTimeNeverGoesBack) {
  const absl::Time ahead = channel.conversation.sent = now + absl::Hours(48);
  Reply("<a/>");
  Must(Ask());
  EXPECT_EQ(LastRequest().signing_time, ahead);
}

TEST_F(Exchanges, AReplayedOrUntimelyReplyIsRefusedAndNotRemembered) {
  Reply("<a/>");
  Must(Ask());
  for (const auto& [seconds, message] :
       {std::pair(-1, "before the last one"), std::pair(-1000, "or it is a replay"),
        std::pair(1000, "check the clock"), std::pair(100'000, "check the clock")}) {
    Reply("<a/>", seconds);
    EXPECT_TRUE(FailsWith(Ask(), message));
    EXPECT_EQ(channel.conversation.received, now);
  }
  Reply("<b/>");
  EXPECT_EQ(Must(Ask()), "<b/>");
}

TEST(Freshness, AllowsFiveMinutesAroundTheWait) {
  const absl::Time asked = TestPki::Day(1);
  for (const auto& [seconds, fresh] : {std::pair(-301, false), std::pair(-300, true),
                                       std::pair(360, true), std::pair(361, false)}) {
    const Period waited{asked, asked + absl::Seconds(60)};
    EXPECT_EQ(CheckFresh(asked + absl::Seconds(seconds), waited, {}).ok(), fresh) << seconds;
  }
}

TEST_F(Exchanges, AFailureNamesTheServiceAndIsNoPromiseOfLaterWork) {
  const struct {
    int status;
    std::string body;
    string_view message;
  } cases[] = {
      {400, R"({"label":"x","msg":"No \u001b child"})", "HTTP status 400: 'No \\x1b child'"},
      {400, R"({"msg":[1]})", R"(HTTP status 400: '{"msg":[1]}')"},
      {503, "<h1>Busy</h1>\n", "HTTP status 503: '<h1>Busy</h1>'"},
      {302, "", "HTTP status 302, a redirect, which is not followed"},
      {200, "", "the reply is no signed message, but empty"},
      {200, UpDownReply("list_response", ""), "the reply is no signed message, but '<message"},
      {200, SignedBy(self, UpDownError("1104"), now), "the reply is refused: it is not signed"},
      {200, std::string(limits::kPeerReplyBytes + 1, '0'), "the reply: larger than the limit"},
  };
  for (const auto& [status, body, message] : cases) {
    server.Answer(status, body, "Location: " + server.url() + "\r\n");
    const absl::Status failure = client.List().status();
    EXPECT_TRUE(FailsWith(failure, absl::StrCat(server.url(), ": ", message)));
    EXPECT_FALSE(absl::IsUnavailable(failure)) << failure;
  }
  EXPECT_EQ(server.requests().size(), std::size(cases));
  EXPECT_TRUE(absl::IsAborted(client.List().status()));
}

TEST_F(Exchanges, ASignedErrorCountsWhateverTheHttpStatus) {
  for (const int status : {200, 400}) {
    Reply(UpDownError("1104"), 0, status);
    EXPECT_TRUE(absl::IsUnavailable(client.List().status()));
  }
}

TEST_F(Exchanges, EachProtocolPostsItsMediaType) {
  Reply(UpDownReply("list_response", ""));
  Reply(PublicationReply(""));
  Reply(PublicationReply("<success/>"));
  Must(client.List());
  Must(ListPublished(channel));
  Must(ChangePublished(channel, {}));
  Must(ChangePublished(channel, {{"rsync://example.net/r/a", "a"}}));
  const std::vector<ScriptedHttp::Request> requests = server.requests();
  ASSERT_EQ(requests.size(), 3);
  EXPECT_TRUE(requests[0].head.starts_with("POST /service "));
  EXPECT_TRUE(absl::StrContains(requests[0].head, "Content-Type: application/rpki-updown\r\n"));
  EXPECT_TRUE(absl::StrContains(requests[2].head, "Type: application/rpki-publication\r\n"));
}

TEST_F(Exchanges, AnUnsignedNoSuchKeyNeedsASignedListToBearItOut) {
  TestPki pki;
  const Certificate ours = pki.AddCa(pki.anchor, "child", "192.0.2.0/24").certificate;
  const auto list = [&](const std::vector<std::string>& certificates) {
    return UpDownReply("list_response", ClassXml("a", pki.anchor, certificates));
  };
  const std::pair<std::string, bool> cases[] = {{list({}), true},
                                                {UpDownReply("list_response", ""), true},
                                                {list({ours.der}), false},
                                                {list({"unreadable"}), false},
                                                {UpDownError("1101"), false}};
  for (const auto& [second_reply, gone] : cases) {
    server.Answer(400, R"({"label":"key-no-cert","msg":"No such key"})");
    Reply(second_reply);
    const absl::Status status = client.Revoke("a", ours.key_id);
    EXPECT_TRUE(gone ? status.ok() : absl::StrContains(status.message(), "No such key"))
        << second_reply;
  }
}

}  // namespace rpslsig::channel_test
