// What `sign --ca` and `ca revoke` do around the signing itself.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "rpki/ca/authority.h"
#include "rpsl/object.h"

namespace rpslsig::cli {

// A certificate that a signature names, and the class and key of the object that carries it.
struct CertificateUse {
  Url url;
  std::string object;
};

// Says on standard error how long a key for each object of `files` will take, if that is long.
// Objects for which `keeps` is true need none.
absl::Status NoteExpectedTime(const std::vector<std::string>& files,
                              const std::function<bool(const Object&)>& keeps);

// Says that an imported CA's certificates cannot be revoked.
void NoteIfIrrevocable(const Authority& ca);

// The serials of `uses` that `ca` issued for just that object. Others of `ca`'s may serve more
// objects, or were copied from another object; they go to `shared`.
absl::StatusOr<std::set<std::string>> SingleUseSerials(const Authority& ca,
                                                       const std::vector<CertificateUse>& uses,
                                                       std::set<std::string>& shared);

// Revokes, publishes, and says so.
absl::Status RevokeAndPublish(const Authority& ca, const std::set<std::string>& serials);

// Publishes, and says what to do next.
absl::Status PublishAndNote(const Authority& ca, std::optional<absl::Duration> next_update);

// PublishIfDue, and says so if it did.
absl::Status PublishIfDueAndNote(const Authority& ca);

// Empty, or by when the CA must publish again, after a semicolon.
std::string PublishingReminder(const Authority& ca);

}  // namespace rpslsig::cli
