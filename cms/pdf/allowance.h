// Bounds the memory that libqpdf takes, for which it has no setting.
//
// Counting inflated bytes would not do. A byte of a stream can become an object of hundreds, and
// thousands of objects can share the same bytes, with no hook in between. So the program replaces
// operator new and reports here; in one that does not, nothing is bounded.
#pragma once

#include <cstddef>

#include "base/status.h"

namespace rpslsig::cms::pdf {

// While it lives, it meters its thread in place of any earlier one.
class Allowance {
 public:
  // For reading so many revisions at once.
  explicit Allowance(size_t revisions = 1);
  Allowance(const Allowance&) = delete;
  Allowance& operator=(const Allowance&) = delete;
  ~Allowance() { End(); }

  // Stops metering. kFailedPrecondition if anything was refused: libqpdf takes an object that it
  // could not read for null and goes on, so no result is then to be believed.
  absl::Status Close();

  // For operator new, which must fail if it is not allowed `bytes` more, and reports what it then
  // got: 0 if the system had none.
  static bool Allows(size_t bytes);
  static void Take(size_t bytes);
  static void GiveBack(size_t bytes);

 private:
  enum class Shortage { kNone, kMemory, kWork, kStack, kSystem };

  Shortage ShortageAfter(size_t bytes) const;
  void End();

  Allowance* outer_;
  uintptr_t stack_start_;
  size_t revisions_;
  size_t held_ = 0;
  size_t taken_ = 0;
  Shortage shortage_ = Shortage::kNone;
};

}  // namespace rpslsig::cms::pdf
