// The CMS around each request and reply (RFC 6492, 3.1). No I/O, and no clock.
#pragma once

#include <string>
#include <vector>

#include "rpki/provisioning/identity.h"

namespace rpslsig {

// What a message is signed with and carries.
struct MessageSigner {
  // A certificate and a CRL from `identity`, valid around both times. The key is the same
  // throughout the process, since one takes 0.2 s to make, and never leaves its memory.
  static absl::StatusOr<MessageSigner> For(const Identity& identity, absl::Time now,
                                           absl::Time signing_time);

  absl::StatusOr<std::string> Sign(string_view xml, absl::Time signing_time) const;

  std::shared_ptr<EVP_PKEY> key;
  std::vector<std::string> certificates;  // DER, that of `key` first.
  std::vector<std::string> crls;
};

struct SignedMessage {
  // Tests 1 to 4 of RFC 6492, 3.1.2, with the DER `identity` as the trust anchor.
  static absl::StatusOr<SignedMessage> Verify(string_view bytes, string_view identity,
                                              absl::Time now);

  std::string xml;
  absl::Time signing_time;
};

}  // namespace rpslsig
