// What `sign --ca` and the `ca` commands do around the work itself.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "cli/command.h"
#include "rpki/ca/authority.h"
#include "rpki/ca/sync_report.h"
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
absl::Status RevokeAndPublish(const Authority& ca, const std::set<std::string>& serials,
                              bool offline = false);

// Publishes, uploads unless `offline`, and says what to do next.
absl::Status PublishAndNote(const Authority& ca, std::optional<absl::Duration> next_update,
                            bool offline = false);

// Publishes if that is due, and says so. For an imported CA, fetches its certificate instead, and
// fails if that has been replaced by one that we cannot use.
absl::Status PrepareToIssue(const Authority& ca, bool offline);

// Uploads what a remote child has issued, or says that it is not yet published. False if it tried
// and failed.
bool PublishIssued(const Authority& ca, bool offline);

// Prints the report.
Outcome Tell(const SyncReport& report);
// The same, for work that may then have failed.
Result Tell(const SyncReport& report, const absl::Status& status);

// The arguments that name a CA whose parent is needed.
struct ChildArguments {
  void AddTo(Command command);
  absl::StatusOr<std::shared_ptr<Authority>> Open() const;

  std::string folder;
  std::string parent;
  std::string passphrase_file;
};

// Empty, or by when the CA must publish again, after a semicolon.
std::string PublishingReminder(const Authority& ca);

}  // namespace rpslsig::cli
