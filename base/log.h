#pragma once

#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "base/time.h"

namespace rpslsig {

// Writes one dated, printable line to standard error. Thread-safe.
template <typename... Parts>
void Log(const Parts&... parts) {
  const std::string line =
      absl::StrCat(TimeToString(NowInSeconds()), " ", Printable(absl::StrCat(parts...)), "\n");
  WriteAll(STDERR_FILENO, line, "the log").IgnoreError();
}

}  // namespace rpslsig
