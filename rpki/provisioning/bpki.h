// Makes the certificates, CRLs and requests of the provisioning protocols. Each call returns DER.
#pragma once

#include <string>
#include <vector>

#include "rpki/provisioning/identity.h"
#include "rpki/url.h"
#include "rpki/x509_rules.h"

namespace rpslsig {

// A certificate for `key`, under `issuer`. It is self-signed if that has no certificate yet.
absl::StatusOr<std::string> MakeBpkiCertificate(const Identity& issuer, EVP_PKEY* key,
                                                const Period& validity, bool is_ca);

// `revoked` has serial numbers, as big-endian magnitudes.
absl::StatusOr<std::string> MakeBpkiCrl(const Identity& issuer, const Period& period,
                                        const std::vector<std::string>& revoked = {});

// PKCS #10 for a CA certificate (RFC 6487, 6). `notification_url` may be empty.
absl::StatusOr<std::string> MakeCaRequest(EVP_PKEY* key, const Url& manifest_url,
                                          string_view notification_url);

}  // namespace rpslsig
