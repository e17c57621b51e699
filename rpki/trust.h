// The settings that say whom to trust and where to look, as every program takes them.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "rpki/fetch/transfer.h"
#include "rpki/path_validator.h"

namespace rpslsig {

// Each member is the flag of the same name, as typed. Empty means the default.
struct TrustSettings {
  std::vector<std::string> tal;
  std::vector<std::string> repo;
  std::string cache;
  std::string cache_size;
  std::string at;
  std::string refresh;
  std::string fetch_timeout;
  std::string https_ca;
  bool offline = false;
  bool skip_manifests = false;
  bool allow_private = false;
};

struct Trust {
  // `warn` is as in RepositoryOptions.
  static absl::StatusOr<Trust> Open(const TrustSettings& settings,
                                    std::function<void(string_view)> warn);

  Moment Now() const { return Moment::Now(at); }

  std::shared_ptr<PathValidator> paths;
  std::optional<absl::Time> at;
  FetchOptions fetch;
};

}  // namespace rpslsig
