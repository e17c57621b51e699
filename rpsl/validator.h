// Judges signed objects (RFC 7909, 3.3).
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "rpki/path_validator.h"
#include "rpsl/key.h"
#include "rpsl/object.h"
#include "rpsl/signature.h"

namespace rpslsig {

struct SignatureVerdict {
  std::optional<Finding> finding;               // None if it is valid.
  std::optional<SignatureAttribute> attribute;  // None if it does not parse.
  std::shared_ptr<const Path> path;             // Null if the checks did not get that far.
};

struct Verdict {
  Validity validity = Validity::kUnsigned;
  std::optional<Finding> finding;  // If invalid or unverifiable.
  std::vector<SignatureVerdict> signatures;
  // If valid(), a signature waits for a fetch. Unless the object is valid without it, the verdict
  // must then not be acted on.
  Pending pending;
  // For how long the same text gets this verdict.
  Lifetime lifetime;
};

// Thread-safe. It does no I/O of its own.
class Validator {
 public:
  explicit Validator(std::shared_ptr<PathValidator> paths, Coverage coverage = Coverage::kPrefix)
      : paths_(std::move(paths)), coverage_(coverage) {}

  // Never waits for the network; see Verdict::pending. If `text` is an error, it says why the
  // object is malformed. Programs ask a PolicyEngine, which knows that. A live `now` is advanced.
  Verdict Judge(const Object& object, const absl::Status& text, const Moment& now) const;

 private:
  Verdict JudgeAsOf(const Object& object, const absl::Status& text, const Moment& now) const;
  Verdict JudgeOnce(const Object& object, const absl::Status& text, const Moment& now,
                    bool refetch) const;
  std::optional<Finding> CheckSignature(const Object& object, const Moment& now, bool refetch,
                                        SignatureVerdict& signature, Lifetime& lifetime) const;

  std::shared_ptr<PathValidator> paths_;
  Coverage coverage_;
};

}  // namespace rpslsig
