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

// The tree in which the certificate of the local CA in `folder` is published.
std::string ParentsTree(const std::string& folder, const CaSettings& settings);

// Takes over what the parent has published for a local child's keys since, as it does when its own
// key or resources change. Needs no key of the parent's. Does nothing for other CAs.
absl::Status FollowLocalParent(const Authority& ca, SyncReport& report);

}  // namespace rpslsig
