// What becomes of an object once it has a verdict.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "rpsl/validator.h"

namespace rpslsig {

// From the most lenient to the strictest.
enum class Policy { kAnnotate, kStrip, kDropInvalid, kRequireValid };

absl::StatusOr<Policy> ParsePolicy(string_view name);
string_view Name(Policy policy);

struct Policies {
  // `source:` is not signed, so an object with several gets the strictest of their policies.
  Policy For(const Object& object) const;
  // `source` is in upper case.
  Policy For(const std::string& source) const;
  Policy Strictest() const;

  Policy fallback = Policy::kAnnotate;
  std::map<std::string, Policy> by_source;  // The names are in upper case.
};

// For an object of a signable class. Others are always kept.
bool Keeps(Policy policy, Validity validity);

// An error if `verdict` may be wrong through a fault of this machine.
absl::Status CheckReliable(const Verdict& verdict);
// The same, but only if `policy` would then lose a good route or keep a forged one.
absl::Status CheckReliable(Policy policy, const Verdict& verdict);

struct Treatment {
  bool keep = true;
  std::optional<std::string> text;  // If it is kept, and changed.
};

// Always removes a `signature-state:` that came with the object. Under kAnnotate it adds ours
// unless `annotate` is false, as for a mirror. Of an oversize object, only `keep` is told.
Treatment Apply(Policy policy, const Object& object, const Verdict& verdict, bool annotate = true);

}  // namespace rpslsig
