// What a CA's tree must hold for the certificates that it issues to be of use.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rpki/ca/authority.h"

namespace rpslsig {

// Publishes if the tree lacks a good manifest, or if half of that one's time has passed. Returns
// the report if it did. A failure is an error only when no current manifest remains. An imported CA
// is left alone.
absl::StatusOr<std::optional<PublishReport>> PublishIfDue(const Authority& ca, absl::Time now);

struct Standing {
  // Of the CA's own manifest, if that is ours to write and is in the tree.
  std::optional<absl::Time> next_update;
  // Why relying parties will not accept what the CA issues, now or within a day.
  std::vector<std::string> warnings;
};

// Looks at the CA and at those above it, as far as they publish in its tree.
Standing StandingOf(const Authority& ca, absl::Time now);

}  // namespace rpslsig
