// Keeps a remote child's repository equal to its tree, by RFC 8181.
#pragma once

#include <string>

#include "rpki/ca/authority.h"

namespace rpslsig {

// Sends what the repository is not known to have. Does nothing for a CA that is not remote.
// kDataLoss means that this folder is a backup or a copy, and that nothing was sent.
absl::Status Upload(const Authority& ca);

// The same, and gives the number of files sent or withdrawn. With `compare`, it asks the repository
// what it has even if nothing has changed here.
absl::StatusOr<size_t> UploadAndCount(const Authority& ca, bool compare);

// How many files wait to be sent or withdrawn, as far as is known without asking.
absl::StatusOr<size_t> CountWaiting(const Authority& ca);
// For a caller that holds the journal's lock.
absl::StatusOr<size_t> CountWaiting(const std::string& folder, const CaSettings& settings,
                                    const Ledger& ledger);

}  // namespace rpslsig
