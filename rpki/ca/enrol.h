// Makes a CA that is the child of a remote parent, by the exchange of RFC 8183. Neither step
// contacts a server.
#pragma once

#include <string>

#include "base/passphrase.h"

namespace rpslsig {

inline constexpr char kChildRequestFile[] = "/child_request.xml";
inline constexpr char kPublisherRequestFile[] = "/publisher_request.xml";

// Makes the folder with an identity, unless it is such a CA's already, and writes the two requests.
// An empty `handle` means the one that it has, or else the folder's name.
absl::Status WriteRequests(const std::string& folder, std::string handle,
                           const Passphrase& passphrase);

// Files. `https_ca` may be empty.
struct Responses {
  std::string parent;
  std::string repository;
  std::string https_ca;
};

// It may be repeated with new responses, as long as a CA with keys keeps its URLs.
absl::Status Connect(const std::string& folder, const Responses& responses);

}  // namespace rpslsig
