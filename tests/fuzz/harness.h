// What the fuzz targets share. They run in the project's root, and never reach the network.
#pragma once

#include <cstdint>
#include <source_location>
#include <string>
#include <vector>

#include "policy/engine.h"
#include "rpki/trust.h"
#include "rpsl/reader.h"
#include "tests/support/check.h"

// Runs the target that $FUZZ_TARGET names.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

namespace rpslsig {

// Each file in targets/ defines one of these under its own name.
struct FuzzTarget {
  FuzzTarget(string_view name, void (*run)(string_view input));
};

// Aborts unless `holds`. A target checks promises, not only that nothing crashes.
void Require(bool holds, std::source_location place = std::source_location::current());

// The files below `folder`, in order, following links.
std::vector<std::string> FilesIn(const std::string& folder);

// The RPKI of tests/vectors/rpsl, offline.
TrustSettings VectorSettings();
const Trust& VectorTrust();

// The verdict under that RPKI. Nobody has its keys, so this aborts if it calls an object valid
// whose class and key are not those of a valid vector.
Verdict JudgeUnforged(const Object& object);

// All that a Reader makes of `text` if it arrives `step` bytes at a time. Empty if it finds a
// server's error or packed data.
std::vector<Chunk> ReadInSteps(string_view text, size_t step);

// Requires that each line where a script would see a route starts an object that is valid.
void RequireOnlyValidRoutes(string_view text);

}  // namespace rpslsig
