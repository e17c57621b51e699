#include "rpki/finding.h"

namespace rpslsig {

string_view Name(Reason reason) {
  static constexpr const char* kNames[] = {"unsupported-version",
                                           "malformed-signature",
                                           "unsupported-algorithm",
                                           "unsupported-class",
                                           "malformed-object",
                                           "attributes-not-covered",
                                           "not-yet-valid",
                                           "expired",
                                           "fetch-failed",
                                           "bad-certificate",
                                           "untrusted",
                                           "bad-repository",
                                           "revoked",
                                           "bad-signature",
                                           "resources-not-covered",
                                           "cosigner-missing"};
  static_assert(std::size(kNames) == static_cast<size_t>(Reason::kCosignerMissing) + 1);
  return kNames[static_cast<size_t>(reason)];
}

string_view Name(Validity validity) {
  static constexpr const char* kNames[] = {"valid", "invalid", "unverifiable", "unsigned"};
  static_assert(std::size(kNames) == static_cast<size_t>(Validity::kUnsigned) + 1);
  return kNames[static_cast<size_t>(validity)];
}

Validity ValidityOf(const std::optional<Finding>& finding) {
  if (!finding) return Validity::kValid;
  const bool unknown =
      finding->reason == Reason::kFetchFailed || finding->reason == Reason::kBadRepository;
  return unknown ? Validity::kUnverifiable : Validity::kInvalid;
}

void KeepFirst(std::optional<Finding>& first, std::optional<Finding> other) {
  if (other && (!first || other->reason < first->reason)) first = std::move(other);
}

}  // namespace rpslsig
