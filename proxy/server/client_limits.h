// The limits on each client. An IPv6 client is a /64.
#pragma once

#include <map>
#include <mutex>

#include "proxy/settings.h"

namespace rpslsig::proxy {

// Thread-safe.
class ClientLimits {
 public:
  // Counts one more connection. Unless that is refused, call Leave at its end.
  absl::Status Enter(Number client, const ClientSettings& settings);
  void Leave(Number client);

  // Counts a query, and returns for how long it must wait. A second's worth may come at once.
  absl::Duration Charge(Number client, const ClientSettings& settings, absl::Time now);

  // Forgets the clients that have gone and owe nothing.
  void Sweep(absl::Time now);

 private:
  using Key = std::pair<Family, uint64_t>;
  struct Account {
    int64_t connections = 0;
    absl::Time paid_until = absl::InfinitePast();
  };

  static Key KeyOf(Number client);

  std::mutex mutex_;
  std::map<Key, Account> accounts_;
};

}  // namespace rpslsig::proxy
