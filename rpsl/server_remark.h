// What a whois or NRTM server says of its own reply, in a comment between objects.
#pragma once

#include "base/status.h"

namespace rpslsig {

// From the lightest to the gravest.
enum class ServerRemark {
  kNone,
  kNothingToSend,  // There are no entries, or no newer updates.
  kComplaint,      // A line that starts with `%% `. It is an error to old servers, but files have
                   // such comments too.
  kError,          // The reply lacks objects, though it may end as usual.
};

ServerRemark RemarkIn(string_view line);

// For saved input that has such a line.
absl::Status ServerFailure(string_view line);

}  // namespace rpslsig
