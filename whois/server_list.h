// What is known of each upstream: its health, its software, and how many connections it allows.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "base/fair_semaphore.h"
#include "whois/socket.h"
#include "whois/software.h"

namespace rpslsig::whois {

struct Health {
  bool up() const { return problem.empty() && requests > 0; }

  std::string name;
  std::string problem;  // Empty unless the last try failed.
  absl::Time tried = absl::InfinitePast();
  uint64_t requests = 0;
  uint64_t failures = 0;
};

// Else any client could have a good server passed over, and the proxy called unhealthy.
inline bool IsNotTheServersFault(const absl::Status& status) {
  return absl::IsAborted(status) || absl::IsCancelled(status);
}

// Servers are numbered as they were given. Thread-safe.
class ServerList {
 public:
  explicit ServerList(const std::vector<Endpoint>& endpoints);

  // As they were given, but those whose last try failed come last.
  std::vector<size_t> InOrder() const;
  // Notes how a try went, logs a change, and gives an error the server's name.
  absl::Status Record(size_t server, const absl::Status& status);
  Health health(size_t server) const;
  std::vector<Health> health() const;

  // Fails for a server of another kind than the others.
  absl::Status Learn(size_t server, const absl::StatusOr<Greeting>& greeting);
  // The first banner, and the software of the server that introduced itself last.
  std::optional<Greeting> greeting() const;
  // Whether it is known to be a current IRRd. A failure, after which it may be another, ends that.
  bool IsCurrentIrrd(size_t server) const;

  // `refusal` is one for which IsFull holds.
  void NoteFull(size_t server, const absl::Status& refusal);
  // A place for each connection that the server allows. Null until it has named their number.
  FairSemaphore* allowance(size_t server) const;

 private:
  struct Server {
    Health health;
    bool current_irrd = false;
    absl::Time logged_full = absl::InfinitePast();
    std::unique_ptr<FairSemaphore> allowance;
  };

  mutable std::mutex mutex_;
  std::vector<Server> servers_;
  std::optional<Greeting> greeting_;
};

}  // namespace rpslsig::whois
