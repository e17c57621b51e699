// Other software renews an imported CA's certificate and changes its key, and tells us nothing.
#pragma once

#include <optional>

#include "rpki/ca/authority.h"
#include "rpki/ca/sync_report.h"

namespace rpslsig {

// Fetches the certificate, and gives it if it is a later one for the same key. kFailedPrecondition
// means that the CA must be imported again. Any other error only means that we could not tell.
absl::StatusOr<std::optional<Certificate>> FetchReplacement(const CaSettings& settings);

// Takes over what FetchReplacement finds. The caller publishes afterwards.
absl::Status FollowImported(const Authority& ca, SyncReport& report);

}  // namespace rpslsig
