// The files that show a CA's own certificate to others.
#pragma once

#include <string>

#include "rpki/ca/settings.h"

namespace rpslsig {

// Brings `ca.cer` up to date. For an anchor, so are its certificates in the tree, `ca.tal`, and
// during a key roll `ca-next.tal` with its constraints. A TAL that has the right key is left alone.
absl::Status WriteOwnCertificates(const std::string& folder, const CaSettings& settings);

// Limits an anchor's TALs to `resources`.
absl::Status WriteConstraints(const std::string& folder, const ResourceSet& resources);

}  // namespace rpslsig
