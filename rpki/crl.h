#pragma once

#include <string>
#include <vector>

#include "rpki/certificate.h"

namespace rpslsig {

// A CRL within the profile of RFC 6487, 5, signed by its CA. Whether it is current is not checked.
struct Crl {
  static absl::StatusOr<Crl> Verify(string_view der, const Certificate& ca);

  bool Revokes(const Certificate& certificate) const;

  std::string number;  // As ReadCounter gives it.
  Period period;
  bool utf8_issuer = false;          // See IssuerProof.
  std::vector<std::string> serials;  // Sorted.
};

}  // namespace rpslsig
