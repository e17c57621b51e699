#include "rpki/finding.h"

namespace rpslsig {

string_view Name(Reason reason) {
  switch (reason) {
    case Reason::kUnsupportedVersion:
      return "unsupported-version";
    case Reason::kMalformedSignature:
      return "malformed-signature";
    case Reason::kUnsupportedAlgorithm:
      return "unsupported-algorithm";
    case Reason::kUnsupportedClass:
      return "unsupported-class";
    case Reason::kMalformedObject:
      return "malformed-object";
    case Reason::kAttributesNotCovered:
      return "attributes-not-covered";
    case Reason::kNotYetValid:
      return "not-yet-valid";
    case Reason::kExpired:
      return "expired";
    case Reason::kFetchFailed:
      return "fetch-failed";
    case Reason::kBadCertificate:
      return "bad-certificate";
    case Reason::kUntrusted:
      return "untrusted";
    case Reason::kBadRepository:
      return "bad-repository";
    case Reason::kRevoked:
      return "revoked";
    case Reason::kBadSignature:
      return "bad-signature";
    case Reason::kResourcesNotCovered:
      return "resources-not-covered";
    case Reason::kCosignerMissing:
      return "cosigner-missing";
  }
  return {};
}

string_view Name(Validity validity) {
  switch (validity) {
    case Validity::kValid:
      return "valid";
    case Validity::kInvalid:
      return "invalid";
    case Validity::kUnverifiable:
      return "unverifiable";
    case Validity::kUnsigned:
      return "unsigned";
  }
  return {};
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
