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
  std::optional<absl::Time> kept_until;
  std::string object;
};

// Counts the attempts and tells the user of those that need attention.
class SignAccount {
 public:
  SignAccount(absl::Time started, const Term& term, bool folds)
      : started_(started), term_(term), folds_(folds) {}

  void Add(const Chunk& chunk, const Record& record, const Attempt& attempt);
  // Keeps the text apart from the progress line.
  absl::Status Write(Output& output, string_view text);
  // `reminder` follows the time at which the signatures end.
  Outcome Conclude(string_view reminder);

 private:
  void AddEnd(absl::Time end);
  void NoteEnds(string_view reminder) const;

  const absl::Time started_;
  const Term term_;
  const bool folds_;
  Period ends_{absl::InfiniteFuture(), absl::InfinitePast()};  // The first and the last.
  std::optional<absl::Time> cut_short_;  // The first end that a certificate brings forward.
  uint64_t unfolded_ = 0;
  bool noted_superseded_ = false;
  uint64_t signed_ = 0;
  uint64_t kept_ = 0;
  uint64_t settled_ = 0;
  Tally refused_;
  PassedOver passed_over_;
  Progress progress_{"objects signed"};
};

}  // namespace rpslsig::cli
