#include "whois/connection_pool.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "base/limits.h"

namespace rpslsig::whois {
namespace {

constexpr absl::Duration kKeepIdle = absl::Seconds(5);

// bgpq4 would make a filter that denies all of this reply, and exit with 0. IRRd also gives it for
// some malformed queries, so the server is at fault only if it cannot read its database either.
absl::Status CheckNoFailure(Connection& connection) {
  const absl::Status status = connection.head().CheckNoInternalError();
  if (status.ok()) return absl::OkStatus();
  const bool works = connection.Recycle() && connection.Begin("!j-*", Framing::kCounted).ok() &&
                     connection.head().code() != 'F';
  return works ? absl::AbortedError(status.message()) : status;
}

}  // namespace

absl::Status Lease::Await(Framing framing) {
  RETURN_IF_ERROR(connection_->Await(framing));
  RETURN_IF_ERROR(connection_->head().CheckNoInternalError());
  return owner_.servers_.Record(server_, absl::OkStatus());
}

absl::Status Lease::Blame(const absl::Status& status) const {
  return status.ok() ? status : owner_.servers_.Record(server_, status);
}

void Lease::Release() {
  if (connection_) owner_.Drop(*this, reusable_ && connection_->Recycle());
  allowed_.reset();
  permit_.reset();
}

ConnectionPool::ConnectionPool(UpstreamSettings settings)
    : settings_(std::move(settings)), servers_(settings_.servers), places_(settings_.connections) {
  // A lone server is tried by every query anyway.
  if (settings_.servers.size() > 1)
    watcher_ = std::jthread([this](const std::stop_token& stop) { Watch(stop); });
}

absl::Duration ConnectionPool::short_timeout() const {
  return std::min(settings_.timeout, absl::Seconds(limits::kConnectSeconds));
}

absl::StatusOr<Lease> ConnectionPool::Enter() {
  ++waiting_;
  FairSemaphore::Permit permit = places_.Enter(absl::Now() + settings_.timeout);
  --waiting_;
  if (permit) return Lease(*this, std::move(permit));
  return absl::UnavailableError(
      absl::StrCat("all ", settings_.connections,
                   " of max-upstream-connections stayed busy for upstream-timeout"));
}

template <typename Attempt>
absl::Status ConnectionPool::FailOver(Lease& lease, Attempt attempt) {
  absl::Status status;
  for (const size_t server : servers_.InOrder()) {
    lease.server_ = server;
    status = servers_.Record(server, UntilAdmitted(lease, attempt));
    if (status.ok()) break;
    Drop(lease, false);
    lease.allowed_.reset();
  }
  return status;
}

// Keeping within the server's number is not enough: it also counts other programs at our address,
// and our own connections for a moment after they end.
template <typename Attempt>
absl::Status ConnectionPool::UntilAdmitted(Lease& lease, Attempt attempt) {
  const absl::Time deadline = absl::Now() + settings_.timeout;
  for (absl::Duration pause = absl::Milliseconds(10);;
       pause = std::min(2 * pause, absl::Seconds(1))) {
    if (FairSemaphore* allowance = lease.allowed_ ? nullptr : servers_.allowance(lease.server_)) {
      lease.allowed_ = allowance->Enter(deadline);
      if (!lease.allowed_)
        return absl::AbortedError(
            "the connections that it allows stayed busy for upstream-timeout");
    }
    absl::Status status = attempt();
    if (!IsFull(status) || absl::Now() + pause > deadline) return status;
    Drop(lease, false);
    servers_.NoteFull(lease.server_, status);
    absl::SleepFor(pause);
  }
}

absl::StatusOr<Greeting> ConnectionPool::Greet() {
  if (std::optional<Greeting> known = servers_.greeting()) return *std::move(known);
  ASSIGN_OR_RETURN(Lease lease, Enter());
  if (!servers_.greeting()) RETURN_IF_ERROR(FailOver(lease, [&] { return Identify(lease); }));
  return *servers_.greeting();
}

absl::StatusOr<Lease> ConnectionPool::Ask(const Request& request) {
  ASSIGN_OR_RETURN(const Greeting known, Greet());
  ASSIGN_OR_RETURN(Lease lease, Enter());
  RETURN_IF_ERROR(FailOver(lease, [&] { return Start(lease, request, known.server_kind()); }));
  return lease;
}

absl::Status ConnectionPool::Start(Lease& lease, const Request& request, ServerKind server_kind) {
  const bool shares = StaysOpen(request.framing);
  lease.reusable_ = shares && !request.spoils;
  const auto begin = [&] {
    RETURN_IF_ERROR(lease->Select(request.selection));
    RETURN_IF_ERROR(lease->Begin(request.line, request.framing));
    return CheckNoFailure(*lease.connection_);
  };
  if (shares && TakeIdle(lease, request.selection)) {
    // The server may have closed it this very moment, which is no failure.
    absl::Status status = lease->IsStale() ? absl::UnavailableError("") : begin();
    if (status.ok() || absl::IsDeadlineExceeded(status) || IsNotTheServersFault(status))
      return status;
    Drop(lease, false);
  }
  RETURN_IF_ERROR(Connect(lease, settings_.timeout));
  RETURN_IF_ERROR(Introduce(lease, server_kind));
  return begin();
}

// An old IRRd is asked on every connection, since its answer marks the ends of replies.
absl::Status ConnectionPool::Introduce(Lease& lease, ServerKind server_kind) {
  if (server_kind == ServerKind::kRipe) return servers_.Learn(lease.server_, lease->ReadBanner());
  if (servers_.IsCurrentIrrd(lease.server_)) return absl::OkStatus();
  return servers_.Learn(lease.server_, lease->AskVersion());
}

absl::Status ConnectionPool::Identify(Lease& lease, const std::stop_token& stop) {
  RETURN_IF_ERROR(Connect(lease, short_timeout(), stop));
  const std::optional<Greeting> known = servers_.greeting();
  // A server that is known to speak first is spared the query, which it does not know.
  const bool greets = known && known->server_kind() == ServerKind::kRipe;
  return servers_.Learn(lease.server_, greets ? lease->ReadBanner() : lease->Identify());
}

absl::StatusOr<std::optional<Lease>> ConnectionPool::Spare(size_t server,
                                                           const Selection& selection,
                                                           const std::stop_token& stop) {
  if (!servers_.health(server).up()) return absl::UnavailableError("it has failed");
  FairSemaphore::Permit permit = places_.Enter(absl::Now());
  if (!permit) return std::nullopt;
  Lease lease(*this, std::move(permit), server);
  const bool was_open = TakeIdle(lease, selection) && !lease->IsStale();
  if (!was_open) {
    Drop(lease, false);
    RETURN_IF_ERROR(Connect(lease, settings_.timeout, stop));
    // IRRd accepts more connections than it has workers, and lets the others wait.
    RETURN_IF_ERROR(lease->AskVersion().status());
  }
  RETURN_IF_ERROR(lease->Select(selection));
  lease.reusable_ = was_open;
  return lease;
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

absl::Status ConnectionPool::Connect(Lease& lease, absl::Duration timeout,
                                     const std::stop_token& stop) {
  {
    const std::lock_guard lock(mutex_);
    if (++busy_ + idle_.size() > static_cast<size_t>(settings_.connections) && !idle_.empty())
      idle_.pop_back();
  }
  absl::StatusOr<Socket> socket =
      Socket::Connect(settings_.servers[lease.server_], absl::Now() + short_timeout(), stop);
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

void ConnectionPool::CloseIdle() {
  const std::lock_guard lock(mutex_);
  while (!idle_.empty() && idle_.back().since < absl::Now() - kKeepIdle) idle_.pop_back();
}

size_t ConnectionPool::connections() const {
  const std::lock_guard lock(mutex_);
  return busy_ + idle_.size();
}

}  // namespace rpslsig::whois
