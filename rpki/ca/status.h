// What a CA holds, what it has published and what runs out when, from its folder alone. It needs no
// key.
#pragma once

#include <string>
#include <vector>

#include "absl/time/time.h"
#include "base/status.h"

namespace rpslsig {

// Lines for people.
struct CaStatus {
  std::vector<std::string> facts;
  std::vector<std::string> attention;  // Each says what to do.
};

absl::StatusOr<CaStatus> StatusOf(const std::string& ca_folder, absl::Time now);

}  // namespace rpslsig
