#include "whois/connection_pool.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "base/limits.h"
#include "base/log.h"

namespace rpslsig::whois {
namespace {

constexpr absl::Duration kKeepIdle = absl::Seconds(5);
// For this long a server that failed is the last choice, and a success stands for its health.
constexpr absl::Duration kRest = absl::Seconds(10);
constexpr absl::Duration kConnectTimeout = absl::Seconds(limits::kConnectSeconds);

// bgpq4 would make a filter that denies all of this reply, and exit with 0. IRRd also gives it for
// some malformed queries, so the server is at fault only if it cannot read its database either.
absl::Status CheckNoFailure(Connection& connection) {
  if (!absl::StartsWith(connection.head().line, "F An internal error")) return absl::OkStatus();
  const bool works = connection.Recycle() && connection.Begin("!j-*", Framing::kCounted).ok() &&
                     connection.head().code() != 'F';
  return {works ? absl::StatusCode::kAborted : absl::StatusCode::kUnavailable,
          "it reports an internal error"};
}

// Else any client could have a good server passed over, and the proxy called unhealthy.
bool IsTheQuerysFault(const absl::Status& status) { return absl::IsAborted(status); }

}  // namespace

absl::Status Lease::Blame(const absl::Status& status) const {
  return status.ok() ? status : owner_.Record(server_, status);
}

void Lease::Release() {
  if (connection_) owner_.Drop(*this, reusable_ && connection_->Recycle());
  permit_.reset();
}

ConnectionPool::ConnectionPool(UpstreamSettings settings)
    : settings_(std::move(settings)), places_(settings_.connections) {
  for (const Endpoint& server : settings_.servers) health_.push_back({server.ToString()});
}

absl::StatusOr<Lease> ConnectionPool::Enter(absl::Duration wait) {
  FairSemaphore::Permit permit = places_.Enter(absl::Now() + wait);
  if (permit) return Lease(*this, std::move(permit));
  return absl::UnavailableError(
      absl::StrCat("all ", settings_.connections,
                   " of max-upstream-connections stayed busy for upstream-timeout"));
}

template <typename Attempt>
absl::Status ConnectionPool::FailOver(Lease& lease, Attempt attempt) {
  std::vector<size_t> order(settings_.servers.size());
  std::iota(order.begin(), order.end(), 0);
  if (order.size() > 1) {
    const absl::Time lately = absl::Now() - kRest;
    const std::lock_guard lock(mutex_);
    std::ranges::stable_partition(
        order, [&](size_t i) { return health_[i].problem.empty() || health_[i].tried < lately; });
  }
  absl::Status status;
  for (const size_t server : order) {
    lease.server_ = server;
    status = Record(server, attempt());
    if (status.ok()) break;
    Drop(lease, false);
  }
  return status;
}

absl::StatusOr<ConnectionPool::Greeting> ConnectionPool::Greet() {
  if (!greeting()) {
    ASSIGN_OR_RETURN(Lease lease, Enter(settings_.timeout));
    if (!greeting()) RETURN_IF_ERROR(FailOver(lease, [&] { return Identify(lease); }));
  }
  return *greeting();
}

absl::StatusOr<Lease> ConnectionPool::Ask(const Request& request) {
  ASSIGN_OR_RETURN(const Greeting known, Greet());
  ASSIGN_OR_RETURN(Lease lease, Enter(settings_.timeout));
  RETURN_IF_ERROR(FailOver(lease, [&] { return Start(lease, request, known.server_kind); }));
  return lease;
}

absl::Status ConnectionPool::Start(Lease& lease, const Request& request, ServerKind server_kind) {
  const bool shares =
      request.framing == Framing::kCounted || request.framing == Framing::kEmptyLines;
  lease.reusable_ = shares && !request.spoils;
  const auto begin = [&] {
    RETURN_IF_ERROR(lease->Select(request.selection));
    RETURN_IF_ERROR(lease->Begin(request.line, request.framing));
    return CheckNoFailure(*lease.connection_);
  };
  if (shares && TakeIdle(lease, request.selection)) {
    // The server may have closed it this very moment, which is no failure.
    absl::Status status = lease->IsStale() ? absl::UnavailableError("") : begin();
    if (status.ok() || absl::IsDeadlineExceeded(status) || IsTheQuerysFault(status)) return status;
    Drop(lease, false);
  }
  RETURN_IF_ERROR(Connect(lease, settings_.timeout));
  if (server_kind == ServerKind::kRipe) RETURN_IF_ERROR(lease->ReadBanner().status());
  return begin();
}

absl::Status ConnectionPool::Identify(Lease& lease) {
  RETURN_IF_ERROR(Connect(lease, std::min(settings_.timeout, kConnectTimeout)));
  const std::optional<Greeting> known = greeting();
  // A server that is known to speak first is spared the query, which it does not know.
  const bool greets = known && known->server_kind == ServerKind::kRipe;
  ASSIGN_OR_RETURN(std::string banner, greets ? lease->ReadBanner() : lease->Identify());
  const ServerKind server_kind = banner.empty() ? ServerKind::kIrrd : ServerKind::kRipe;
  if (known && known->server_kind != server_kind)
    return Invalid("it is not IRRd, as the others are");
  const std::lock_guard lock(mutex_);
  if (!greeting_) greeting_ = {server_kind, std::move(banner)};
  return absl::OkStatus();
}

void ConnectionPool::Probe(Until until) {
  const auto up_lately = [](const Health& one) {
    return one.up() && one.tried > absl::Now() - kRest;
  };
  for (size_t server = 0; server < settings_.servers.size(); ++server) {
    if (until == Until::kOneIsUp && std::ranges::any_of(health(), up_lately)) return;
    const Health last = health()[server];
    if (up_lately(last) || last.tried > absl::Now() - absl::Seconds(1)) continue;
    absl::StatusOr<Lease> lease = Enter(absl::ZeroDuration());
    if (!lease.ok()) return;
    lease->server_ = server;
    Record(server, Identify(*lease)).IgnoreError();
  }
}

bool ConnectionPool::TakeIdle(Lease& lease, const Selection& selection) {
  const std::lock_guard lock(mutex_);
  auto found = std::ranges::find_if(idle_, [&](const Idle& idle) {
    return idle.server == lease.server_ && idle.connection->selection() == selection;
  });
  if (found == idle_.end()) {
    found = std::ranges::find_if(idle_, [&](const Idle& idle) {
      return idle.server == lease.server_ && idle.connection->selection().CanBecome(selection);
    });
  }
  if (found == idle_.end()) return false;
  lease.connection_ = std::move(found->connection);
  idle_.erase(found);
  ++busy_;
  return true;
}

absl::Status ConnectionPool::Connect(Lease& lease, absl::Duration timeout) {
  {
    const std::lock_guard lock(mutex_);
    if (++busy_ + idle_.size() > static_cast<size_t>(settings_.connections)) idle_.pop_back();
  }
  absl::StatusOr<Socket> socket = Socket::Connect(settings_.servers[lease.server_],
                                                  absl::Now() + std::min(timeout, kConnectTimeout));
  if (socket.ok()) {
    lease.connection_ = std::make_unique<Connection>(*std::move(socket), timeout);
    return absl::OkStatus();
  }
  const std::lock_guard lock(mutex_);
  --busy_;
  return socket.status();
}

void ConnectionPool::Drop(Lease& lease, bool keep) {
  if (!lease.connection_) return;
  if (!keep) lease.connection_.reset();
  const std::lock_guard lock(mutex_);
  --busy_;
  if (keep) idle_.push_front({std::move(lease.connection_), lease.server_, absl::Now()});
}

absl::Status ConnectionPool::Record(size_t server, const absl::Status& status) {
  const auto name = [&] { return "upstream " + settings_.servers[server].ToString(); };
  if (IsTheQuerysFault(status)) return At(name(), status);
  std::unique_lock lock(mutex_);
  Health& health = health_[server];
  const bool changed = health.problem.empty() != status.ok();
  health.problem = std::string(status.message());
  health.tried = absl::Now();
  ++(status.ok() ? health.requests : health.failures);
  lock.unlock();
  if (status.ok() && !changed) return status;
  if (changed) Log(name(), status.ok() ? " is back" : " failed: ", status.message());
  return At(name(), status);
}

void ConnectionPool::CloseIdle() {
  const std::lock_guard lock(mutex_);
  while (!idle_.empty() && idle_.back().since < absl::Now() - kKeepIdle) idle_.pop_back();
}

std::optional<ConnectionPool::Greeting> ConnectionPool::greeting() const {
  const std::lock_guard lock(mutex_);
  return greeting_;
}

std::vector<ConnectionPool::Health> ConnectionPool::health() const {
  const std::lock_guard lock(mutex_);
  return health_;
}

size_t ConnectionPool::connections() const {
  const std::lock_guard lock(mutex_);
  return busy_ + idle_.size();
}

}  // namespace rpslsig::whois
