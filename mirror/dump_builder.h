#pragma once

#include <string>

#include "absl/container/flat_hash_map.h"
#include "base/scratch_file.h"
#include "mirror/record_filter.h"

namespace rpslsig::mirror {

// Collects objects on disk until all input has been seen, since a later change may replace one and
// the whole may yet be refused. Its memory grows only with the changes. Not thread-safe.
class DumpBuilder {
 public:
  explicit DumpBuilder(ScratchFile scratch) : scratch_(std::move(scratch)) {}

  absl::Status Add(const Filtered& object);

  // Takes back the versions of that object added so far: those of its source, and of none.
  absl::Status Withdraw(const Filtered& object);

  // Gives the objects that remain, in order, and returns their number. Call it once.
  absl::StatusOr<uint64_t> Finish(const Sink& sink);

 private:
  ScratchFile scratch_;
  std::string unwritten_;
  uint64_t added_ = 0;
  bool has_sourceless_ = false;
  uint64_t changed_ = 0;
  // How many objects had been added at the last withdrawal.
  absl::flat_hash_map<std::pair<uint64_t, uint64_t>, uint64_t> withdrawn_;
};

}  // namespace rpslsig::mirror
