// Changes a CA's keys by RFC 6489: a new key is published beside the current one, then takes over
// all that was issued, and then the old one is revoked.
#pragma once

#include <string>

#include "rpki/ca/parent.h"

namespace rpslsig {

// Between two steps. RFC 6489, 2 asks for it before the takeover. After that, it lets relying
// parties' copies of our EE certificates run out.
inline constexpr absl::Duration kRollWait = absl::Hours(24);

enum class RollPace {
  kWhenDue,
  kTakeOver,  // The new key takes over now. An anchor's never does by itself.
  kAtOnce,    // All steps now.
};

// Adds a new key to each class that has no roll under way, or with kAtOnce to each. `key` names one
// for a local CA, as a file or a `pkcs11:` URI; by default it is made. The caller holds LockKeys.
absl::Status BeginRoll(const Authority& ca, const std::string& key, RollPace pace,
                       SyncReport& report);

// Takes the steps that are due. Also gives up the keys of a class that has long been withdrawn.
absl::Status AdvanceRoll(const Authority& ca, Parent& parent, RollPace pace, SyncReport& report);

// What a key that is not current is waiting for.
std::string NextStep(const CaSettings& settings, const CaKey& key);

}  // namespace rpslsig
