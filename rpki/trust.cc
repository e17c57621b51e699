#include "rpki/trust.h"

#include "base/numbers.h"
#include "base/time.h"
#include "rpki/fetch/repository.h"

namespace rpslsig {

absl::StatusOr<Trust> Trust::Open(const TrustSettings& settings,
                                  std::function<void(string_view)> warn) {
  Trust trust;
  RepositoryOptions options{.trees = settings.repo,
                            .cache = settings.cache,
                            .offline = settings.offline,
                            .warn = std::move(warn)};
  if (!settings.refresh.empty()) {
    ASSIGN_OR_RETURN(const absl::Duration refresh, At("refresh", ParseDuration(settings.refresh)));
    options.refetch = refresh == absl::ZeroDuration();
    if (!options.refetch) {
      options.freshness.refresh = refresh;
      options.freshness.retry = std::min(options.freshness.retry, refresh);
    }
  }
  if (!settings.at.empty()) {
    ASSIGN_OR_RETURN(trust.at, At("at", ParseTime(settings.at)));
  }
  if (!settings.cache_size.empty()) {
    ASSIGN_OR_RETURN(options.cache_bytes, At("cache-size", ParseSize(settings.cache_size)));
  }
  ASSIGN_OR_RETURN(options.fetch, FetchOptions::Parse(settings.https_ca, settings.fetch_timeout));
  options.fetch.allow_private = settings.allow_private;
  trust.fetch = options.fetch;
  ASSIGN_OR_RETURN(std::vector<Tal> tals, LoadTals(settings.tal));
  ASSIGN_OR_RETURN(std::shared_ptr<Repository> repository, Repository::Open(std::move(options)));
  trust.paths = std::make_shared<PathValidator>(std::move(tals), std::move(repository),
                                                settings.skip_manifests);
  return trust;
}

}  // namespace rpslsig
