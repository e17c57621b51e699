// Signed requests and replies over HTTP, as RFC 6492, 3.1 and RFC 8181, 2 have them.
#pragma once

#include <functional>
#include <string>

#include "absl/time/time.h"
#include "rpki/provisioning/identity.h"
#include "rpki/provisioning/setup.h"
#include "rpki/x509_rules.h"

namespace rpslsig {

// What must be remembered of a peer from one run to the next.
struct Conversation {
  absl::Time sent = absl::UnixEpoch();      // Our last signing time, which must never go back.
  absl::Time received = absl::UnixEpoch();  // Theirs. An earlier reply is a replay.
};

// Whether a reply that was signed at `time` is new. By our clock, the request went out at the start
// of `waited` and the reply came at its end.
absl::Status CheckFresh(absl::Time time, const Period& waited, const Conversation& conversation);

// Not thread-safe.
struct Channel {
  // The XML of the peer's checked reply to `xml`. Errors name the service URL. No answer gives
  // kAborted, and an HTTP error, which nobody has signed, gives kFailedPrecondition.
  absl::StatusOr<std::string> Exchange(string_view content_type, string_view xml);

  Identity identity;
  Peer peer;
  std::string https_ca;  // PEM; empty for the system's roots.
  Conversation conversation;
  // Stores `conversation`. It is called before a request is sent, and after a reply is accepted.
  std::function<absl::Status(const Conversation&)> remember;
};

}  // namespace rpslsig
