#include "rpki/file_source.h"

#include "absl/time/clock.h"
#include "base/fork_gate.h"

namespace rpslsig {

Moment Moment::Now(std::optional<absl::Time> at) {
  const absl::Time wall = absl::Now();
  return {at.value_or(wall), wall, !at};
}

Moment Moment::Advanced() const { return {live ? absl::Now() : at, wall, live, patient}; }

bool IsReady(const Pending& pending) {
  return pending.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

bool WaitFor(const Pending& pending, absl::Time deadline) {
  const AllowFork waiting;
  if (deadline != absl::InfiniteFuture()) {
    return pending.wait_until(absl::ToChronoTime(deadline)) == std::future_status::ready;
  }
  pending.wait();
  return true;
}

}  // namespace rpslsig
