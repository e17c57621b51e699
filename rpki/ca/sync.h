// The commands that keep a CA going. A run that fails or is killed can be repeated.
#pragma once

#include <string>

#include "rpki/ca/parent.h"
#include "rpki/ca/roll.h"

namespace rpslsig {

// Does all that is due for any kind of CA: follows its parent, takes a key roll's next step,
// publishes and uploads. One part that fails does not hold up those that do not need it.
SyncReport SyncCa(const Authority& ca);

// Publishes whether or not that is due, and asks no parent that is not on this machine. For a local
// CA that is all of a sync.
absl::Status PublishCaNow(const Authority& ca, std::optional<absl::Duration> next_update,
                          SyncReport& report);

// These also sync. An error means that the request itself could not be met.
absl::Status RenewCa(const Authority& ca, const Renewal& renewal, SyncReport& report);
// Begins a roll unless one is under way. `key` is as for BeginRoll.
absl::Status RollCa(const Authority& ca, const std::string& key, RollPace pace, SyncReport& report);

}  // namespace rpslsig
