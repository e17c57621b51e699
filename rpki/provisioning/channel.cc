#include "rpki/provisioning/channel.h"

#include <nlohmann/json.hpp>

#include "absl/strings/match.h"
#include "base/http_request.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/provisioning/message.h"
#include "rpki/provisioning/xml.h"

namespace rpslsig {
namespace {

// Krill says what is wrong in JSON, as `msg`.
std::string Explanation(const std::string& body) {
  if (body.size() <= 16 * limits::kPeerTextBytes) {
    const auto json = nlohmann::json::parse(body, nullptr, /*allow_exceptions=*/false);
    const auto message = json.find("msg");
    if (message != json.end() && message->is_string()) return PeerText(message->get<std::string>());
  }
  return PeerText(body);
}

absl::Status HttpFailure(const HttpAnswer& answer) {
  std::string text = absl::StrCat("HTTP status ", answer.status);
  if (answer.status / 100 == 3) {
    text += ", a redirect, which is not followed; get a new set-up response";
  } else if (!answer.body.empty()) {
    absl::StrAppend(&text, ": ", Explanation(answer.body));
  }
  return absl::FailedPreconditionError(text);
}

absl::StatusOr<SignedMessage> PostMessage(const Channel& channel, string_view content_type,
                                          string_view request) {
  const HttpCall call{.url = channel.peer.service_url,
                      .headers = {absl::StrCat("Content-Type: ", content_type)},
                      .body = request,
                      .https_ca = channel.https_ca,
                      .seconds = limits::kPeerSeconds,
                      .reply_bytes = limits::kPeerReplyBytes};
  const absl::Time asked = NowInSeconds();
  const absl::StatusOr<HttpAnswer> answer = call.Send();
  if (absl::IsUnavailable(answer.status())) return absl::AbortedError(answer.status().message());
  RETURN_IF_ERROR(answer.status());
  const absl::Time now = NowInSeconds();
  absl::StatusOr<SignedMessage> reply =
      SignedMessage::Verify(answer->body, channel.peer.identity, now);
  // RFC 6492, 3.2 has a server send some signed errors with status 400.
  if (!reply.ok() && answer->status != 200) return HttpFailure(*answer);
  // Every CMS message starts with the tag of a SEQUENCE.
  if (!absl::StartsWith(answer->body, "\x30")) {
    return Invalid("the reply is no signed message, but ",
                   answer->body.empty() ? "empty" : Explanation(answer->body));
  }
  RETURN_IF_ERROR(At("the reply is refused", reply.status()));
  RETURN_IF_ERROR(CheckFresh(reply->signing_time, {asked, now}, channel.conversation));
  return reply;
}

}  // namespace

absl::Status CheckFresh(absl::Time time, const Period& waited, const Conversation& conversation) {
  const absl::Duration slack = absl::Seconds(limits::kPeerClockSeconds);
  const std::string signed_at = "the reply was signed at " + TimeToString(time);
  // One from the future would be remembered, and shut out the good replies that follow it.
  if (!Period{waited.start - slack, waited.end + slack}.Contains(time)) {
    return Invalid(signed_at, ", but we asked at ", TimeToString(waited.start),
                   " and the limit is ", limits::kPeerClockSeconds,
                   " seconds apart; check the clock, here and at the server",
                   time < waited.start ? ", or it is a replay" : "");
  }
  if (time < conversation.received) {
    return Invalid(signed_at, ", before the last one at ", TimeToString(conversation.received),
                   " (RFC 6492, 3.1.2); check the clock at the server, or it is a replay");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> Channel::Exchange(string_view content_type, string_view xml) {
  const absl::Time now = NowInSeconds();
  conversation.sent = std::max(conversation.sent, now);
  ASSIGN_OR_RETURN(const MessageSigner signer,
                   MessageSigner::For(identity, now, conversation.sent));
  ASSIGN_OR_RETURN(const std::string request, signer.Sign(xml, conversation.sent));
  if (remember) RETURN_IF_ERROR(remember(conversation));
  ASSIGN_OR_RETURN(SignedMessage reply,
                   At(Printable(peer.service_url), PostMessage(*this, content_type, request)));
  conversation.received = reply.signing_time;
  if (remember) RETURN_IF_ERROR(remember(conversation));
  return std::move(reply.xml);
}

}  // namespace rpslsig
