#include "proxy/server/client_limits.h"

namespace rpslsig::proxy {

ClientLimits::Key ClientLimits::KeyOf(Number client) {
  return {client.family, client.family == Family::kIpv6 ? absl::Uint128High64(client.value)
                                                        : absl::Uint128Low64(client.value)};
}

absl::Status ClientLimits::Enter(Number client, const ClientSettings& settings) {
  if (!settings.allow.Contains(Range::Of(client)))
    return absl::PermissionDeniedError("access denied");
  const std::lock_guard lock(mutex_);
  Account& account = accounts_[KeyOf(client)];
  if (account.connections >= settings.connections_per_client) {
    return absl::ResourceExhaustedError(absl::StrCat("the limit of ",
                                                     settings.connections_per_client,
                                                     " connections from one client is reached"));
  }
  ++account.connections;
  return absl::OkStatus();
}

void ClientLimits::Leave(Number client) {
  const std::lock_guard lock(mutex_);
  --accounts_[KeyOf(client)].connections;
}

absl::Duration ClientLimits::Charge(Number client, const ClientSettings& settings, absl::Time now) {
  if (settings.queries_per_second == 0) return absl::ZeroDuration();
  const std::lock_guard lock(mutex_);
  absl::Time& paid_until = accounts_[KeyOf(client)].paid_until;
  paid_until = std::max(paid_until, now) + absl::Seconds(1) / settings.queries_per_second;
  return std::max(paid_until - now - absl::Seconds(1), absl::ZeroDuration());
}

void ClientLimits::Sweep(absl::Time now) {
  const std::lock_guard lock(mutex_);
  std::erase_if(accounts_, [&](const auto& entry) {
    return entry.second.connections == 0 && entry.second.paid_until < now;
  });
}

}  // namespace rpslsig::proxy
