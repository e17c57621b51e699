// Servers that stand in for each other, and the few connections to them that all threads share.
#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "base/fair_semaphore.h"
#include "whois/connection.h"
#include "whois/query.h"

namespace rpslsig::whois {

class ConnectionPool;

struct UpstreamSettings {
  bool operator==(const UpstreamSettings&) const = default;

  std::vector<Endpoint> servers;
  int64_t connections = 8;
  absl::Duration timeout = absl::Minutes(2);
};

struct Request {
  std::string line;
  Framing framing = Framing::kCounted;
  Selection selection;
  // It may leave the connection in a state that we do not track.
  bool spoils = false;
};

// The use of a connection for one reply. A thread must not wait for a second while it has one.
class Lease {
 public:
  Lease(Lease&&) = default;
  ~Lease() { Release(); }

  Connection* operator->() const { return connection_.get(); }
  // Gives an error the server's name, and counts it against the server.
  absl::Status Blame(const absl::Status& status) const;
  void Release();

 private:
  friend class ConnectionPool;
  Lease(ConnectionPool& owner, FairSemaphore::Permit permit)
      : owner_(owner), permit_(std::move(permit)) {}

  ConnectionPool& owner_;
  FairSemaphore::Permit permit_;
  std::unique_ptr<Connection> connection_;
  size_t server_ = 0;
  bool reusable_ = false;
};

// Thread-safe.
class ConnectionPool {
 public:
  struct Health {
    bool up() const { return problem.empty() && requests > 0; }

    std::string name;
    std::string problem;  // Empty unless the last try failed.
    absl::Time tried = absl::InfinitePast();
    uint64_t requests = 0;
    uint64_t failures = 0;
  };
  struct Greeting {
    ServerKind server_kind;
    std::string banner;
  };

  explicit ConnectionPool(UpstreamSettings settings);

  // The first call that reaches a server learns it. All the servers must be of one kind.
  absl::StatusOr<Greeting> Greet();

  // Tries the servers in order, those that have just failed last, until one starts to reply.
  absl::StatusOr<Lease> Ask(const Request& request);

  // Tries each server that has not been tried lately, if a connection is free.
  enum class Until { kOneIsUp, kAllAreTried };
  void Probe(Until until);
  std::vector<Health> health() const;
  size_t connections() const;

  // An idle connection occupies one of IRRd's few workers, so call this every second or so.
  void CloseIdle();

 private:
  friend class Lease;
  struct Idle {
    std::unique_ptr<Connection> connection;
    size_t server;
    absl::Time since;
  };

  absl::StatusOr<Lease> Enter(absl::Duration wait);
  template <typename Attempt>
  absl::Status FailOver(Lease& lease, Attempt attempt);
  absl::Status Start(Lease& lease, const Request& request, ServerKind server_kind);
  absl::Status Identify(Lease& lease);
  bool TakeIdle(Lease& lease, const Selection& selection);
  absl::Status Connect(Lease& lease, absl::Duration timeout);
  void Drop(Lease& lease, bool keep);
  absl::Status Record(size_t server, const absl::Status& status);
  std::optional<Greeting> greeting() const;

  const UpstreamSettings settings_;
  FairSemaphore places_;

  mutable std::mutex mutex_;
  std::vector<Health> health_;
  std::optional<Greeting> greeting_;
  std::list<Idle> idle_;  // The newest first.
  size_t busy_ = 0;
};

}  // namespace rpslsig::whois
