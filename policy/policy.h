// The policies, and which of them an object falls under.
#pragma once

#include <map>
#include <string>

#include "rpsl/object.h"

namespace rpslsig {

// From the most lenient to the strictest.
enum class Policy { kAnnotate, kStrip, kDropInvalid, kRequireValid };

absl::StatusOr<Policy> ParsePolicy(string_view name);
string_view Name(Policy policy);
inline bool Drops(Policy policy) { return policy >= Policy::kDropInvalid; }

struct Policies {
  // `source:` is not signed, so an object with several gets the strictest of their policies. One
  // with none may be of any source, and gets the strictest of all.
  Policy For(const Object& object) const;
  // For one that a registry is about to store in `source`, whatever it says itself.
  Policy For(const Object& object, const std::string& source) const;
  // `source` is in upper case.
  Policy For(const std::string& source) const;
  Policy Strictest() const;

  Policy fallback = Policy::kAnnotate;
  std::map<std::string, Policy> by_source;  // The names are in upper case.
};

}  // namespace rpslsig
