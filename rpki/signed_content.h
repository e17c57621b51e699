// The narrow form of CMS that signed objects (RFC 6488, 2) and messages (RFC 6492, 3.1.1) share.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/openssl.h"

namespace rpslsig {

struct CmsProfile {
  // Both RFCs number the fields alike below this section, such as "RFC 6488, 2.1".
  string_view section;
  int content_nid;
  bool binary_signing_time = false;  // Whether that attribute is allowed.
};

// Nothing here is trusted until CheckSignature has passed with a key that is.
struct SignedContent {
  // Checks all but the certificates, the CRLs and the signature. `bytes` may be BER.
  static absl::StatusOr<SignedContent> Parse(string_view bytes, const CmsProfile& profile);

  // `key_id` and `verify` are those of the signer's certificate.
  absl::Status CheckSignature(
      string_view key_id,
      const std::function<bool(string_view message, string_view signature)>& verify) const;

  string_view section;
  std::string content;
  std::vector<std::string> certificates;
  std::optional<std::vector<std::string>> crls;
  std::optional<absl::Time> signing_time;
  std::string signer_key_id;
  std::string signed_attributes;
  std::string signature;
};

}  // namespace rpslsig
