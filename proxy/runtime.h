#pragma once

#include <memory>

#include "proxy/replies/object_checker.h"
#include "proxy/replies/spool.h"
#include "whois/connection_pool.h"

namespace rpslsig::proxy {

struct Answer;
struct Routes;

// What lasts as long as the process.
struct ProcessState {
  Stats stats;
  SpoolBudget spool{};
  std::atomic<bool> draining = false;
};

// What one configuration gives. A query keeps the one that it began with. Thread-safe.
struct Runtime {
  // `previous` may be null. What is unchanged is taken over from it, but no cached verdict.
  static absl::StatusOr<std::shared_ptr<Runtime>> Open(const Settings& settings,
                                                       ProcessState& process,
                                                       const Runtime* previous);

  // What a client gets of a reply without a body.
  std::string Relayed(const whois::Head& head) const {
    return checker->drops() ? head.Shortened() : head.line;
  }

  // Waits for a turn to hold a list of prefixes or keys in memory.
  absl::StatusOr<FairSemaphore::Permit> AwaitTurnForList();

  const Settings settings;
  ProcessState& process;
  const std::unique_ptr<const ObjectChecker> checker;
  const std::shared_ptr<whois::ConnectionPool> upstreams;
  BoundedCache<Answer> answers{settings.lookup_cache_bytes / 2};
  BoundedCache<Routes> routes{settings.lookup_cache_bytes / 2};
  FairSemaphore lists{limits::kListsAtOnce};
  std::atomic<bool> superseded = false;
};

}  // namespace rpslsig::proxy
