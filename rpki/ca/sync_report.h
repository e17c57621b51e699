#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "base/status.h"

namespace rpslsig {

// Lines for people.
struct SyncReport {
  // Returns whether `status` is good.
  bool Check(const absl::Status& status) {
    if (!status.ok() && std::ranges::count(troubles, status.message()) == 0)
      troubles.emplace_back(status.message());
    return status.ok();
  }

  std::vector<std::string> done;
  std::vector<std::string> troubles;
};

}  // namespace rpslsig
