#include "whois/server_list.h"

#include <re2/re2.h>

#include <algorithm>
#include <numeric>

#include "absl/time/clock.h"
#include "base/log.h"

namespace rpslsig::whois {

ServerList::ServerList(const std::vector<Endpoint>& endpoints) {
  for (const Endpoint& endpoint : endpoints) servers_.push_back({{endpoint.ToString()}});
}

std::vector<size_t> ServerList::InOrder() const {
  std::vector<size_t> order(servers_.size());
  std::iota(order.begin(), order.end(), 0);
  if (order.size() == 1) return order;
  const std::lock_guard lock(mutex_);
  std::ranges::stable_partition(order,
                                [&](size_t i) { return servers_[i].health.problem.empty(); });
  return order;
}

absl::Status ServerList::Record(size_t server, const absl::Status& status) {
  Health& health = servers_[server].health;
  const auto name = [&] { return "upstream " + health.name; };
  if (IsNotTheServersFault(status)) return At(name(), status);
  std::unique_lock lock(mutex_);
  const bool changed = health.problem.empty() != status.ok();
  health.problem = std::string(status.message());
  health.tried = absl::Now();
  ++(status.ok() ? health.requests : health.failures);
  servers_[server].current_irrd &= status.ok();
  lock.unlock();
  if (status.ok() && !changed) return status;
  if (changed) Log(name(), status.ok() ? " is back" : " failed: ", status.message());
  return At(name(), status);
}

Health ServerList::health(size_t server) const {
  const std::lock_guard lock(mutex_);
  return servers_[server].health;
}

std::vector<Health> ServerList::health() const {
  std::vector<Health> all(servers_.size());
  for (size_t server = 0; server < all.size(); ++server) all[server] = health(server);
  return all;
}

absl::Status ServerList::Learn(size_t server, const absl::StatusOr<Greeting>& greeting) {
  RETURN_IF_ERROR(greeting.status());
  const std::lock_guard lock(mutex_);
  if (!greeting_) greeting_ = *greeting;
  if (greeting_->server_kind() != greeting->server_kind())
    return Invalid("it is not the same kind of server as the others");
  greeting_->software = greeting->software;
  servers_[server].current_irrd = greeting->software == Software::kIrrd;
  return absl::OkStatus();
}

std::optional<Greeting> ServerList::greeting() const {
  const std::lock_guard lock(mutex_);
  return greeting_;
}

bool ServerList::IsCurrentIrrd(size_t server) const {
  const std::lock_guard lock(mutex_);
  return servers_[server].current_irrd;
}

void ServerList::NoteFull(size_t server, const absl::Status& refusal) {
  static const LazyRE2 kAllowed = {R"(allowed \(([1-9]\d{0,3})\))", RE2::Latin1};
  Server& full = servers_[server];
  std::unique_lock lock(mutex_);
  if (int most = 0;
      !full.allowance && RE2::PartialMatch(std::string(refusal.message()), *kAllowed, &most)) {
    full.allowance = std::make_unique<FairSemaphore>(most);
  }
  if (full.logged_full > absl::Now() - absl::Minutes(1)) return;
  full.logged_full = absl::Now();
  lock.unlock();
  Log("upstream ", full.health.name, " is full, so queries wait their turn: ", refusal.message());
}

FairSemaphore* ServerList::allowance(size_t server) const {
  const std::lock_guard lock(mutex_);
  return servers_[server].allowance.get();
}

}  // namespace rpslsig::whois
