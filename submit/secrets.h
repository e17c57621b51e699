#pragma once

#include <string>
#include <vector>

#include "submit/settings.h"

namespace rpslsig::submit {

// What authorizes a change. Each line of a file is one secret.
struct Secrets {
  static absl::StatusOr<Secrets> Read(const Settings& settings);

  // A registry's words, fit to print: one line of bounded length, without the secrets in any form
  // in which we send them.
  std::string Shown(string_view text) const;

  std::vector<std::string> passwords;
  std::vector<std::string> api_keys;  // For RIPE at most one, as HTTP's basic scheme encodes it.
};

}  // namespace rpslsig::submit
