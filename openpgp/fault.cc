#include "openpgp/fault.h"

namespace rpslsig::openpgp {

const char* ReasonName(Reason reason) {
  switch (reason) {
    case Reason::kKeyRevoked:
      return "key-revoked";
    case Reason::kKeyExpired:
      return "key-expired";
    case Reason::kIssuerRevoked:
      return "issuer-revoked";
    case Reason::kIssuerExpired:
      return "issuer-expired";
    case Reason::kIssuerUnfit:
      return "issuer-unfit";
    case Reason::kRevoked:
      return "revoked";
    case Reason::kExpired:
      return "expired";
    case Reason::kNotYetValid:
      return "not-yet-valid";
    case Reason::kWeakHash:
      return "weak-hash";
    case Reason::kUnknownCritical:
      return "unknown-critical";
    case Reason::kBadNotation:
      return "bad-notation";
    case Reason::kMalformed:
      return "malformed";
    case Reason::kUnsupported:
      return "unsupported";
    case Reason::kBadSignature:
      return "bad-signature";
    case Reason::kNotCertified:
      return "not-certified";
    case Reason::kSuperseded:
      return "superseded";
    case Reason::kWrongId:
      return "wrong-id";
    case Reason::kDataNotListed:
      return "data-not-listed";
    case Reason::kDataMismatch:
      return "data-mismatch";
  }
  return "";
}

}  // namespace rpslsig::openpgp
