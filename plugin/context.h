#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "policy/engine.h"
#include "rpki/trust.h"

namespace rpslsig {

// A PolicyEngine with its clock, for one process. Thread-safe.
class Context {
 public:
  static absl::StatusOr<std::unique_ptr<Context>> Open(const TrustSettings& trust,
                                                       Coverage coverage);

  Verdict Verify(const Object& object, absl::Time deadline) const {
    return PolicyEngine(trust_.paths, coverage_).JudgeBy(object, trust_.Now(), deadline);
  }

  // Adds a line, unless that would take those that wait past limits::kWarningBytes.
  void Warn(string_view message);

  // The lines that have collected since the last call, and one that counts those left out.
  std::string TakeWarnings();

 private:
  std::mutex mutex_;
  std::string warnings_;
  size_t dropped_ = 0;
  Trust trust_;  // Last, since its threads warn.
  Coverage coverage_ = Coverage::kPrefix;
};

// Opens a Context at first use, and again in each child of fork(), where the threads that fetch for
// the old one are missing. Thread-safe within a NoFork.
class ContextPerProcess {
 public:
  // Each Context starts with `warnings`.
  ContextPerProcess(TrustSettings trust, Coverage coverage, std::vector<std::string> warnings = {})
      : trust_(std::move(trust)), coverage_(coverage), warnings_(std::move(warnings)) {}
  ~ContextPerProcess() { AbandonIfInherited(); }

  absl::StatusOr<Context*> Get() const;

 private:
  void AbandonIfInherited() const;

  const TrustSettings trust_;
  const Coverage coverage_;
  const std::vector<std::string> warnings_;
  mutable std::mutex mutex_;
  mutable std::unique_ptr<Context> context_;
  mutable unsigned generation_ = 0;
};

}  // namespace rpslsig
