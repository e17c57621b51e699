#pragma once

#include <memory>
#include <string>

#include "rpki/fetch/transfer.h"

namespace rpslsig {

// Fetches over HTTPS and HTTP, and keeps connections open between calls. Not thread-safe.
class HttpClient {
 public:
  // Follows redirects within the origin only.
  absl::StatusOr<std::string> Get(const Url& url, const Transfer& transfer);

 private:
  std::shared_ptr<class Curl> curl_;
};

}  // namespace rpslsig
