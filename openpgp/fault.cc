#include "openpgp/fault.h"

namespace rpslsig::openpgp {

const char* ReasonName(Reason reason) {
  static constexpr const char* kNames[] = {
      "key-revoked",  "key-expired", "issuer-revoked",  "issuer-expired", "issuer-unfit",
      "revoked",      "expired",     "not-yet-valid",   "weak-hash",      "unknown-critical",
      "bad-notation", "malformed",   "unsupported",     "bad-signature",  "not-certified",
      "superseded",   "wrong-id",    "data-not-listed", "data-mismatch"};
  static_assert(std::size(kNames) == static_cast<size_t>(Reason::kDataMismatch) + 1);
  return kNames[static_cast<size_t>(reason)];
}

}  // namespace rpslsig::openpgp
