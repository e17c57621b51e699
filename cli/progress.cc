#include "cli/progress.h"

#include "absl/strings/str_format.h"
#include "base/file.h"

namespace rpslsig::cli {

void Progress::Show(uint64_t count) {
  if (!terminal_) return;
  const absl::Time now = absl::Now();
  if (now >= next_) {
    next_ = now + absl::Milliseconds(200);
    line_ = absl::StrFormat("\r%d %s, %.0f a second\x1b[K", count, what_,
                            static_cast<double>(count) / absl::ToDoubleSeconds(now - start_));
  } else if (visible_ || line_.empty()) {
    return;
  }
  WriteAll(STDERR_FILENO, line_, "standard error").IgnoreError();
  visible_ = true;
}

void Progress::Clear() {
  if (std::exchange(visible_, false)) {
    WriteAll(STDERR_FILENO, "\r\x1b[K", "standard error").IgnoreError();
  }
}

}  // namespace rpslsig::cli
