// A CA whose parent is another folder on this machine.
#pragma once

#include <string>

#include "rpki/ca/authority.h"
#include "rpki/ca/sync_report.h"

namespace rpslsig {

// Opens a CA that is to certify a child, or says why it cannot.
absl::StatusOr<std::shared_ptr<Authority>> OpenAsParent(const std::string& folder,
                                                        const Passphrase& passphrase);

// Records where a local child's parent is.
absl::Status NameParent(const Authority& ca, const std::string& parent_folder);

// The certificate that a local child's parent has published for `key` in place of the one that the
// child has, if any. An error if the tree has one that the parent's folder does not.
absl::StatusOr<std::optional<Certificate>> ReplacementAtParent(const std::string& folder,
                                                               const CaSettings& settings,
                                                               const CaKey& key);

// Takes over what the parent has published for a local child's keys since, as it does when its own
// key or resources change. Needs no key of the parent's. Does nothing for other CAs.
absl::Status FollowLocalParent(const Authority& ca, SyncReport& report);

}  // namespace rpslsig
