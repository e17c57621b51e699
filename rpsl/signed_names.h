// Which attributes a new signature covers.
#pragma once

#include <string>
#include <vector>

#include "rpsl/object.h"

namespace rpslsig {

class SignedNames {
 public:
  // `typed` lists attributes to sign besides the minimum set. Among them may be `all`, for those
  // that registries leave alone, and `present`, to name only what the object has.
  static absl::StatusOr<SignedNames> Parse(const std::string& typed, Dialect dialect);

  // For `a=`.
  std::vector<std::string> For(const Object& object) const;

  // A line for each name that is likely a slip, or that will cost signatures their validity.
  std::vector<std::string> Warnings() const;

 private:
  Dialect dialect_ = Dialect::kRfc;
  std::vector<std::string> extra_;
  bool all_ = false;
  bool only_present_ = false;
};

}  // namespace rpslsig
