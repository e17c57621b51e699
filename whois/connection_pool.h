// Servers that stand in for each other, and the few connections to them that all threads share.
#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "whois/connection.h"
#include "whois/server_list.h"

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

// The use of a connection. A thread must not wait for a second while it has one.
class Lease {
 public:
  Lease(Lease&&) = default;
  ~Lease() { Release(); }

  Connection* operator->() const { return connection_.get(); }
  size_t server() const { return server_; }
  // Waits for the start of the reply to a query that was sent ahead, and counts it.
  absl::Status Await(Framing framing);
  // Gives an error the server's name, and counts it against the server.
  absl::Status Blame(const absl::Status& status) const;
  // Nobody else is to use the connection.
  void Spoil() { reusable_ = false; }
  void Release();

 private:
  friend class ConnectionPool;
  Lease(ConnectionPool& owner, FairSemaphore::Permit permit, size_t server = 0)
      : owner_(owner), permit_(std::move(permit)), server_(server) {}

  ConnectionPool& owner_;
  FairSemaphore::Permit permit_;
  FairSemaphore::Permit allowed_;  // By the server.
  std::unique_ptr<Connection> connection_;
  size_t server_;
  bool reusable_ = false;
};

// Thread-safe.
class ConnectionPool {
 public:
  explicit ConnectionPool(UpstreamSettings settings);

  // The first call that reaches a server learns it. All the servers must be of one kind.
  absl::StatusOr<Greeting> Greet();

  // Tries the servers in order, those that have failed last, until one starts to reply.
  absl::StatusOr<Lease> Ask(const Request& request);

  // One more connection to an IRRd, on which it has been seen to answer. Nothing if none is free at
  // once. `stop` ends every wait on it, unless it was open before.
  absl::StatusOr<std::optional<Lease>> Spare(size_t server, const Selection& selection,
                                             const std::stop_token& stop);
  // Whether anyone waits for a connection.
  bool contended() const { return waiting_ > 0; }

  // Tries each server that has not been tried lately, if a connection is free.
  enum class Until { kOneIsUp, kAllAreTried };
  void Probe(Until until);
  std::vector<Health> health() const { return servers_.health(); }
  size_t connections() const;
  const UpstreamSettings& settings() const { return settings_; }

  // An idle connection occupies one of IRRd's few workers, so call this every second or so.
  void CloseIdle();

 private:
  friend class Lease;
  struct Idle {
    std::unique_ptr<Connection> connection;
    size_t server;
    absl::Time since;
  };

  absl::StatusOr<Lease> Enter();
  template <typename Attempt>
  absl::Status FailOver(Lease& lease, Attempt attempt);
  template <typename Attempt>
  absl::Status UntilAdmitted(Lease& lease, Attempt attempt);
  absl::Status Start(Lease& lease, const Request& request, ServerKind server_kind);
  absl::Status Identify(Lease& lease, const std::stop_token& stop = {});
  bool TakeIdle(Lease& lease, const Selection& selection);
  absl::Status Connect(Lease& lease, absl::Duration timeout, const std::stop_token& stop = {});
  absl::Status Introduce(Lease& lease, ServerKind server_kind);
  void Drop(Lease& lease, bool keep);

  // These are in probes.cc.
  void Watch(const std::stop_token& stop);
  void Examine(Lease lease, const std::stop_token& stop);
  absl::Status CheckRecovered(Lease& lease, const std::stop_token& stop);

  absl::Duration short_timeout() const;

  const UpstreamSettings settings_;
  ServerList servers_;
  FairSemaphore places_;
  std::atomic<size_t> waiting_ = 0;

  mutable std::mutex mutex_;
  std::list<Idle> idle_;  // The newest first.
  size_t busy_ = 0;

  std::jthread watcher_;  // Last, since it uses the members above.
};

}  // namespace rpslsig::whois
