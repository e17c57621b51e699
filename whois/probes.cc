// How a ConnectionPool finds out whether a server works, without a client's query.
#include <condition_variable>

#include "absl/time/clock.h"
#include "whois/connection_pool.h"

namespace rpslsig::whois {
namespace {

// For this long the last try stands for a server's health.
constexpr absl::Duration kRest = absl::Seconds(10);

}  // namespace

void ConnectionPool::Probe(Until until) {
  const auto up_lately = [](const Health& one) {
    return one.up() && one.tried > absl::Now() - kRest;
  };
  for (const size_t server : servers_.InOrder()) {
    if (until == Until::kOneIsUp && std::ranges::any_of(health(), up_lately)) return;
    const Health last = servers_.health(server);
    if (up_lately(last) || last.tried > absl::Now() - absl::Seconds(1)) continue;
    const bool watched = watcher_.joinable() && !last.problem.empty();
    if (watched && until == Until::kAllAreTried) continue;
    FairSemaphore::Permit permit = places_.Enter(absl::Now());
    if (!permit) return;
    Examine(Lease(*this, std::move(permit), server), {});
  }
}

// It takes none of the clients' places, or a silent server would keep them waiting after all.
void ConnectionPool::Watch(const std::stop_token& stop) {
  std::mutex mutex;
  std::condition_variable_any never;
  std::unique_lock lock(mutex);
  while (
      !never.wait_for(lock, stop, std::chrono::seconds(1), [&] { return stop.stop_requested(); })) {
    for (size_t server = 0; server < settings_.servers.size(); ++server) {
      const Health last = servers_.health(server);
      if (!last.problem.empty() && last.tried < absl::Now() - kRest)
        Examine(Lease(*this, nullptr, server), stop);
    }
  }
}

void ConnectionPool::Examine(Lease lease, const std::stop_token& stop) {
  const bool failed = !servers_.health(lease.server_).problem.empty();
  absl::Status status = Identify(lease, stop);
  if (failed && status.ok()) status = CheckRecovered(lease, stop);
  if (!failed && IsFull(status)) status = absl::OkStatus();
  servers_.Record(lease.server_, status).IgnoreError();
}

// RIPE whois greets even those whom it turns away. IRRd gives its version while it has neither its
// lists nor its database.
absl::Status ConnectionPool::CheckRecovered(Lease& lease, const std::stop_token& stop) {
  const ServerKind server_kind = servers_.greeting()->server_kind();
  Drop(lease, false);
  RETURN_IF_ERROR(Connect(lease, short_timeout(), stop));
  RETURN_IF_ERROR(Introduce(lease, server_kind));
  if (server_kind == ServerKind::kRipe) {
    RETURN_IF_ERROR(lease->Begin("-q version", Framing::kStream));
    return lease->SkipBody();
  }
  for (const string_view line : {"!gAS0", "!j-*"}) {
    RETURN_IF_ERROR(lease->Begin(line, Framing::kCounted));
    RETURN_IF_ERROR(lease->head().CheckNoInternalError());
    RETURN_IF_ERROR(lease->SkipBody());
  }
  return absl::OkStatus();
}

}  // namespace rpslsig::whois
