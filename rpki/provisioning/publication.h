// A publisher's requests to its repository (RFC 8181).
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "rpki/provisioning/channel.h"

namespace rpslsig {

struct FileChange {
  std::string url;
  std::optional<std::string> bytes;  // Nothing withdraws the file.
  std::string old_hash;              // The raw SHA-256 of what is there; empty for a new file.
};

// The raw SHA-256 of each of our files, by URL.
absl::StatusOr<std::map<std::string, std::string>> ListPublished(Channel& channel);

// One message, so the repository makes all of the changes or none.
absl::Status ChangePublished(Channel& channel, const std::vector<FileChange>& changes);

}  // namespace rpslsig
