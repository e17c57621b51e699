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

// The raw SHA-256 of each of our files, by URL. The URLs are printable ASCII.
absl::StatusOr<std::map<std::string, std::string>> ListPublished(Channel& channel);

// One message, so the repository makes all of the changes or none.
absl::Status ChangePublished(Channel& channel, const std::vector<FileChange>& changes);

// The XML that these two send and read.
std::string ChangeQuery(const std::vector<FileChange>& changes);
absl::StatusOr<std::map<std::string, std::string>> ReadListReply(string_view xml);
absl::Status ReadChangeReply(string_view xml, const std::vector<FileChange>& changes);

}  // namespace rpslsig
