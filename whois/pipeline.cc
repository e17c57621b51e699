#include "whois/pipeline.h"

#include <numeric>
#include <system_error>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "base/limits.h"

namespace rpslsig::whois {
namespace {

// Nothing but empty lines ends the reply to a search. Were there two within it, each later reply
// would be taken for that to the next query. So the reply to this command must follow it.
constexpr string_view kSeparator = "!v";

size_t QueriesFor(const Request& request) { return request.framing == Framing::kCounted ? 1 : 2; }

absl::Status SendAhead(Lease& lease, const Request& request) {
  RETURN_IF_ERROR(lease->Send(request.line, request.framing));
  return QueriesFor(request) == 1 ? absl::OkStatus() : lease->Send(kSeparator, Framing::kCounted);
}

absl::Status ReadSeparator(Lease& lease, const Request& request) {
  if (QueriesFor(request) == 1) return absl::OkStatus();
  RETURN_IF_ERROR(lease->Await(Framing::kCounted));
  return lease->SkipBody();
}

}  // namespace

Pipeline::Pipeline(ConnectionPool& pool, std::vector<Request> requests)
    : pool_(pool), requests_(std::move(requests)), waiting_(requests_.size()) {
  std::iota(waiting_.begin(), waiting_.end(), 0);
}

absl::Status Pipeline::Run(const Reader& read) {
  paused_ = false;
  const size_t wanted =
      std::min({waiting_.size() / limits::kQueriesAhead, limits::kConnectionsPerList - 1,
                static_cast<size_t>(pool_.settings().connections - 1)});
  std::stop_source stop;
  std::vector<std::jthread> spares;
  const absl::Cleanup end_spares = [&] {
    Pause();
    stop.request_stop();
  };
  return TakeTurns(read, [&](size_t server) {
    try {
      while (spares.size() < wanted)
        spares.emplace_back([&, server] { UseSpare(server, read, stop.get_token()); });
    } catch (const std::system_error&) {
      return;  // The threads that we have will do.
    }
  });
}

absl::Status Pipeline::TakeTurns(const Reader& read,
                                 const std::function<void(size_t)>& start_spares) {
  while (const std::optional<size_t> opener = AwaitOpener()) {
    ASSIGN_OR_RETURN(Lease lease, pool_.Ask(requests_[*opener]));
    RETURN_IF_ERROR(read(*opener, lease));
    if (!lease->Recycle()) continue;
    start_spares(lease.server());
    Drive(lease, read, true);
  }
  return absl::OkStatus();
}

std::optional<size_t> Pipeline::AwaitOpener() {
  std::unique_lock lock(mutex_);
  const auto any = [&] { return !paused_ && !(suspects_.empty() && waiting_.empty()); };
  changed_.wait(lock, [&] { return any() || in_flight_ == 0; });
  if (!any()) return std::nullopt;
  std::deque<size_t>& line = suspects_.empty() ? waiting_ : suspects_;
  const size_t index = line.front();
  line.pop_front();
  return index;
}

void Pipeline::UseSpare(size_t server, const Reader& read, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (!paused_ && !waiting_.empty()) {
    lock.unlock();
    {
      absl::StatusOr<std::optional<Lease>> lease =
          pool_.Spare(server, requests_[0].selection, stop);
      if (!lease.ok() || (*lease && !Drive(**lease, read, false))) return;
    }
    lock.lock();
    changed_.wait_for(lock, std::chrono::milliseconds(100), [&] { return paused_; });
  }
}

// So few bytes are sent ahead that sending never waits for the server, which may be waiting for us
// to read. Returns false if the connection failed.
bool Pipeline::Drive(Lease& lease, const Reader& read, bool opens_turns) {
  std::deque<size_t> sent;
  size_t queries = 0;
  size_t bytes = 0;
  absl::Status status;
  // Even a contended connection is filled once, or a busy proxy would wait for each reply again.
  for (bool fill = true; status.ok(); fill = !pool_.contended()) {
    while (fill && status.ok() && queries < limits::kQueriesAhead && bytes < limits::kBytesAhead) {
      const std::optional<size_t> index = Take(opens_turns);
      if (!index) break;
      sent.push_back(*index);
      queries += QueriesFor(requests_[*index]);
      bytes += requests_[*index].line.size();
      status = SendAhead(lease, requests_[*index]);
    }
    if (sent.empty()) return true;
    const Request& due = requests_[sent.front()];
    if (status.ok()) status = lease.Await(due.framing);
    // The server may close a connection, but if it is silent the next turn should go to another.
    if (absl::IsDeadlineExceeded(status)) status = lease.Blame(status);
    if (status.ok()) status = read(sent.front(), lease);
    if (status.ok()) status = ReadSeparator(lease, due);
    queries -= QueriesFor(due);
    bytes -= due.line.size();
    Settle(sent, status.ok());
  }
  lease.Spoil();
  return false;
}

std::optional<size_t> Pipeline::Take(bool opens_turns) {
  const std::lock_guard lock(mutex_);
  if (paused_ || waiting_.empty() || (opens_turns && !suspects_.empty())) return std::nullopt;
  const size_t index = waiting_.front();
  waiting_.pop_front();
  ++in_flight_;
  return index;
}

void Pipeline::Settle(std::deque<size_t>& sent, bool answered) {
  const std::lock_guard lock(mutex_);
  in_flight_ -= answered ? 1 : sent.size();
  if (answered) {
    sent.pop_front();
  } else {
    suspects_.push_back(sent.front());
    waiting_.insert(waiting_.begin(), sent.begin() + 1, sent.end());
    sent.clear();
  }
  if (!answered || in_flight_ == 0) changed_.notify_all();
}

void Pipeline::Pause() {
  const std::lock_guard lock(mutex_);
  paused_ = true;
  changed_.notify_all();
}

bool Pipeline::done() const {
  const std::lock_guard lock(mutex_);
  return waiting_.empty() && suspects_.empty();
}

}  // namespace rpslsig::whois
