// Asks an IRRd many queries without waiting for each reply.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "whois/connection_pool.h"

namespace rpslsig::whois {

// The calling thread works in turns. A turn starts with one request alone, asked as any other is,
// and its failure is final. The turn's connection then gets requests ahead of their replies, as do
// spare connections, each with a thread. If one of those fails, the request whose reply was due
// opens a later turn, and the others go back in line. Every connection is given up as soon as its
// replies are in, if someone else waits for one.
class Pipeline {
 public:
  // Reads the whole reply to the request with that index, and does not release the lease. Several
  // threads call it at once. A later call for the same index replaces an earlier one.
  using Reader = std::function<absl::Status(size_t, Lease&)>;

  // The requests have one selection, and leave a connection open and unspoilt.
  Pipeline(ConnectionPool& pool, std::vector<Request> requests);

  // Returns when all are answered, or soon after Pause. It may then be called again for the rest.
  absl::Status Run(const Reader& read);
  // For the reader to call.
  void Pause();
  bool done() const;

 private:
  absl::Status TakeTurns(const Reader& read, const std::function<void(size_t)>& start_spares);
  std::optional<size_t> AwaitOpener();
  void UseSpare(size_t server, const Reader& read, const std::stop_token& stop);
  bool Drive(Lease& lease, const Reader& read, bool opens_turns);
  std::optional<size_t> Take(bool opens_turns);
  void Settle(std::deque<size_t>& sent, bool answered);

  ConnectionPool& pool_;
  const std::vector<Request> requests_;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<size_t> waiting_;
  std::deque<size_t> suspects_;  // Their replies were due when a connection failed.
  size_t in_flight_ = 0;
  bool paused_ = false;
};

}  // namespace rpslsig::whois
