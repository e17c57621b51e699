// What `sign` tells the user of its work.
#pragma once

#include <optional>
#include <string>

#include "cli/output.h"
#include "cli/progress.h"
#include "cli/rpslsig/flags.h"
#include "cli/rpslsig/passed_over.h"
#include "rpsl/signer.h"
#include "rpsl/tally.h"

namespace rpslsig::cli {

struct Attempt {
  size_t Bytes() const { return result ? result->text.size() : 0; }

  std::optional<Signed> result;  // None for what is not signable, or is kept.
  bool kept = false;
  std::string object;
};

// Counts the attempts and tells the user of those that need attention.
class SignAccount {
 public:
  void Add(const Chunk& chunk, const Record& record, const Attempt& attempt);
  // Keeps the text apart from the progress line.
  absl::Status Write(Output& output, string_view text);
  Outcome Conclude();

 private:
  uint64_t signed_ = 0;
  uint64_t kept_ = 0;
  uint64_t settled_ = 0;
  Tally refused_;
  PassedOver passed_over_;
  Progress progress_{"objects signed"};
};

}  // namespace rpslsig::cli
