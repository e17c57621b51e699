// What a remote child knows of its parent and of its repository. docs/formats.md has the files.
#pragma once

#include <optional>
#include <string>

#include "base/file.h"
#include "base/passphrase.h"
#include "rpki/provisioning/channel.h"

namespace rpslsig {

inline constexpr char kIdentityKeyFile[] = "/identity.key";
inline constexpr char kIdentityFile[] = "/identity.cer";

struct Contact {
  enum class Role { kParent, kRepository };

  static absl::StatusOr<Contact> Read(const std::string& folder, Role role);
  absl::Status Write() const;

  // A channel that keeps `conversation` up to date, here and on disk, so this must outlive it and
  // not move. The caller holds LockKeys for a parent, and LockUploads for a repository.
  absl::StatusOr<Channel> Open(const Passphrase& passphrase);

  // Stores how an attempt went, for `ca status`, and returns `status`.
  absl::Status Record(absl::Status status);

  std::string folder;
  Role role = Role::kParent;

  Peer peer;
  std::string our_handle;
  std::string their_handle;
  std::string https_ca;  // PEM.
  Conversation conversation;
  std::optional<absl::Time> succeeded;
  std::string failure;  // Of the last attempt.
};

string_view Name(Contact::Role role);

absl::StatusOr<Descriptor> LockUploads(const std::string& folder);

}  // namespace rpslsig
