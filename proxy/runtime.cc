#include "proxy/runtime.h"

namespace rpslsig::proxy {

absl::StatusOr<std::shared_ptr<Runtime>> Runtime::Open(const Settings& settings,
                                                       ProcessState& process,
                                                       const Runtime* previous) {
  const std::vector<whois::Endpoint>& servers = settings.upstream.servers;
  if (servers.empty()) return Invalid("no upstream: give --upstream, or upstream in [proxy]");
  for (const whois::Endpoint& server : servers) {
    if (server.port == 0) return Invalid("upstream ", server.ToString(), ": the port cannot be 0");
    if (std::ranges::count(settings.listen.whois, server) > 0)
      return Invalid("upstream ", server.ToString(), " is this proxy itself");
  }
  ASSIGN_OR_RETURN(
      std::unique_ptr<ObjectChecker> checker,
      ObjectChecker::Open(settings, process.stats, previous ? previous->checker.get() : nullptr));
  const bool same = previous != nullptr && previous->settings.upstream == settings.upstream;
  process.spool.limit = settings.spool_bytes;
  // NOLINTNEXTLINE(modernize-make-shared): before Clang 16, that cannot make an aggregate.
  return std::shared_ptr<Runtime>(new Runtime{
      settings, process, std::move(checker),
      same ? previous->upstreams : std::make_shared<whois::ConnectionPool>(settings.upstream)});
}

absl::StatusOr<FairSemaphore::Permit> Runtime::AwaitTurnForList() {
  FairSemaphore::Permit permit = lists.Enter(absl::Now() + settings.upstream.timeout);
  if (permit) return permit;
  return absl::UnavailableError(absl::StrCat("the limit of ", limits::kListsAtOnce,
                                             " lists at once was reached for upstream-timeout"));
}

}  // namespace rpslsig::proxy
