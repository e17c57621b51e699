// Makes the files of the RPKI: certificates, CRLs and manifests. It keeps no records.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "rpki/certificate.h"

namespace rpslsig {

struct Subject {
  EVP_PKEY* key;
  std::string serial;  // From NewSerial.
  Period validity;
  ResourceClaim resources;
  std::optional<Url> manifest_url;  // Makes it a CA, which publishes in that URL's directory.
  std::optional<Url> signed_object_url;
};

struct Revocation {
  std::string serial;
  absl::Time time;
};

// 158 random bits, so that no counter is needed and no state, even a restored one, repeats a serial
// number. Nor do they meet those of other software that uses the same key.
absl::StatusOr<std::string> NewSerial();

// The key identifier in hexadecimal, which names a CA's files.
absl::StatusOr<std::string> KeyName(EVP_PKEY* key);

// The DER of a trust anchor's certificate.
absl::StatusOr<std::string> MakeSelfSigned(const Subject& subject);

// Thread-safe. Each call returns DER.
struct Issuer {
  absl::StatusOr<std::string> MakeCertificate(const Subject& subject) const;

  absl::StatusOr<std::string> MakeCrl(uint64_t number, const Period& period,
                                      const std::vector<Revocation>& revoked) const;

  // `files` has the contents, by name. A single-use key signs, under a certificate with `serial`.
  absl::StatusOr<std::string> MakeManifest(uint64_t number, const Period& period,
                                           const std::map<std::string, std::string>& files,
                                           const std::string& serial) const;

  std::shared_ptr<EVP_PKEY> key;
  Certificate certificate;
  Url certificate_url;
  Url crl_url;
};

}  // namespace rpslsig
