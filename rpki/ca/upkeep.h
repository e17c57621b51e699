// What a CA's tree must hold for the certificates that it issues to be of use.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rpki/ca/authority.h"
#include "rpki/ca/sync_report.h"

namespace rpslsig {

// Publishes if the tree lacks a good manifest, if half of that one's time has passed, or if the
// CA's certificate has changed. Returns the report if it did. A failure is an error only when no
// current manifest remains. An imported CA is left alone, and nothing is uploaded.
absl::StatusOr<std::optional<PublishReport>> PublishIfDue(const Authority& ca, absl::Time now);

// Publishes, and says so.
absl::Status PublishAndSay(const Authority& ca, SyncReport& report,
                           std::optional<absl::Duration> next_update = {});

// The same if that is due, or a revocation is not yet on the CRL.
absl::Status PublishIfNeeded(const Authority& ca, SyncReport& report);

// UploadAndCount, and says so.
absl::Status UploadAndSay(const Authority& ca, SyncReport& report, bool compare = false);

// Brings all that the CA has done before relying parties, by the two above, and starts the wait of
// a key roll's present stage.
absl::Status Flush(const Authority& ca, SyncReport& report);

// For people.
std::string Describe(const Authority& ca, const PublishReport& report);
// The command that keeps such a CA published.
string_view PublishingCommand(const CaSettings& settings);

// How many of the ledger's revocations the CRLs in `tree` lack.
size_t CountUnpublishedRevocations(const CaSettings& settings, const Ledger& ledger,
                                   const std::string& tree, absl::Time now);

// The certificate at the key's URL in `tree`, if it is one for that key and its manifest.
std::optional<Certificate> PublishedIn(const std::string& tree, const CaKey& key);
bool IsCertificateFor(const CaKey& key, const Certificate& certificate);

struct Standing {
  // Of the CA's own manifests, if those are ours to write and are in the tree.
  std::optional<absl::Time> next_update;
  // Why relying parties will not accept what the CA issues, now or within a day.
  std::vector<std::string> warnings;
};

// Looks at the CA and at those above it, as far as they publish in its tree.
Standing StandingOf(const CaSettings& settings, const std::string& tree, absl::Time now);
inline Standing StandingOf(const Authority& ca, absl::Time now) {
  return StandingOf(*ca.settings(), ca.tree(), now);
}

}  // namespace rpslsig
