// librsync's signatures and deltas, as streams. The `rdiff` program reads and writes the same.
#pragma once

#include <cstdint>

#include "base/scratch_file.h"

namespace rpslsig::mirror {

// The checksums of the blocks of `basis`, which is `size` bytes long.
absl::Status WriteChecksums(Input& basis, uint64_t size, const Sink& sink);

// What turns the file with those checksums into `target`.
absl::Status WriteDelta(Input& checksums, Input& target, const Sink& sink);

// Applies `delta` to the open file `basis`.
absl::Status Patch(int basis, Input& delta, const Sink& sink);

}  // namespace rpslsig::mirror
