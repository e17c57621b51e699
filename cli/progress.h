#pragma once

#include <unistd.h>

#include <cstdint>
#include <string>

#include "absl/time/clock.h"

namespace rpslsig::cli {

// A count on one line of standard error, if that is a terminal and the run is long. Not
// thread-safe.
class Progress {
 public:
  // `what` follows the count: "objects checked".
  explicit Progress(std::string what) : what_(std::move(what)) {}
  ~Progress() { Clear(); }

  void Show(uint64_t count);

  // Call before anything else is written to the terminal.
  void Clear();

 private:
  const std::string what_;
  const bool terminal_ = isatty(STDERR_FILENO) == 1;
  const absl::Time start_ = absl::Now();
  absl::Time next_ = start_ + absl::Seconds(1);
  std::string line_;
  bool visible_ = false;
};

}  // namespace rpslsig::cli
