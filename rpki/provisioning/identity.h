// The key and certificate by which a parent and a repository know us (RFC 8183's BPKI).
#pragma once

#include <memory>
#include <string>

#include "absl/time/time.h"
#include "base/openssl.h"

namespace rpslsig {

struct Identity {
  std::shared_ptr<EVP_PKEY> key;
  std::string certificate;  // DER.
};

// The DER of a self-signed certificate for `key`.
absl::StatusOr<std::string> MakeIdentityCertificate(EVP_PKEY* key, absl::Time now);

// When such a certificate, ours or a peer's, expires.
absl::StatusOr<absl::Time> IdentityExpiry(string_view certificate);

}  // namespace rpslsig
