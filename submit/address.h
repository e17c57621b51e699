// Where a registry's API is, and how text goes into its URLs.
#pragma once

#include <string>

#include "base/status.h"

namespace rpslsig::submit {

// A place to which secrets may be sent: it is https, or on loopback.
struct RegistryAddress {
  // Errors leave `url` out, since it may hold a password.
  static absl::StatusOr<RegistryAddress> Parse(const std::string& url);

  std::string root;  // Without a slash at the end.
  bool loopback = false;
};

// Percent-encodes all but letters, digits, `-._~` and the characters of `also_plain`.
std::string UrlEncoded(string_view text, string_view also_plain = {});

}  // namespace rpslsig::submit
