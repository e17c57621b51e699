// Keeps a published CRL and manifest from being replaced by someone who does not know of them: a
// second CA with the same key, or a restored or copied folder.
#pragma once

#include <optional>
#include <string>

#include "base/file.h"
#include "rpki/ca/journal.h"
#include "rpki/ca/settings.h"

namespace rpslsig {

// The folder of `tree` that holds the CA's CRLs and manifests.
absl::StatusOr<std::string> PointIn(const std::string& tree, const CaSettings& ca);

// Waits until no other folder publishes for `ca` in `tree`. The lock ends with the descriptor.
absl::StatusOr<Descriptor> LockPublicationPoint(const CaSettings& ca, const std::string& tree);

// An error if `tree` has a CRL or manifest of `ca` that `ledger`, from `folder`, did not lead to.
absl::Status CheckJournalIsLatest(const std::string& folder, const Certificate& ca,
                                  const Ledger& ledger, const std::string& tree);
// The same for each of a CA's keys, and if `tree` has the manifest of a key that it does not know.
absl::Status CheckJournalIsLatest(const std::string& folder, const CaSettings& ca,
                                  const Ledger& ledger, const std::string& tree);

// Where in `tree` a CA of ours publishes whose key has the identifier `name`, under whatever URL.
absl::StatusOr<std::optional<std::string>> FindPublicationPoint(const std::string& name,
                                                                const std::string& tree);

}  // namespace rpslsig
