// Whoever certifies a CA's keys: the CA itself, another folder, or a server.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "rpki/ca/authority.h"
#include "rpki/ca/sync_report.h"

namespace rpslsig {

// What `ca renew` asks for. Nothing means as before.
struct Renewal {
  std::optional<ResourceSet> resources;
  std::optional<absl::Time> expires;
};

// The caller holds LockKeys, and publishes afterwards.
class Parent {
 public:
  virtual ~Parent() = default;

  // Gets a certificate for each key that needs one, and takes over those that the parent has
  // replaced.
  virtual absl::Status Update(SyncReport& report) = 0;

  // Gets new certificates even if none is due.
  virtual absl::Status Renew(const Renewal& renewal, SyncReport& report) = 0;

  // An error if a new key would be made in vain.
  virtual absl::Status CheckCanCertify() = 0;

  // Has the key's certificate revoked. It can be repeated.
  virtual absl::Status Retire(const CaKey& key) = 0;
};

// These ask nothing of the parent yet. `ca` must outlive the result.
std::unique_ptr<Parent> LocalParentOf(const Authority& ca);
// Unless the repository has just shown that this folder is no backup, only keys that the parent
// lists get certificates, since any other may have been retired.
std::unique_ptr<Parent> RemoteParentOf(const Authority& ca, bool is_latest);

// Held while a CA's keys or certificates are being changed, which takes several steps.
absl::StatusOr<Descriptor> LockKeys(const std::string& folder);

// Records `certificate` as that of its key, and says so.
absl::Status TakeCertificate(const Authority& ca, const Certificate& certificate,
                             const std::string& url, SyncReport& report);

// A key for `class_name`, on disk but not yet in `ca.json`.
absl::StatusOr<CaKey> NewKeyFile(const std::string& folder, const std::string& class_name,
                                 CaKey::Stage stage);

}  // namespace rpslsig
