#pragma once

#include <condition_variable>
#include <list>
#include <memory>
#include <mutex>

#include "absl/time/time.h"

namespace rpslsig {

// Lets a number of threads in at once, in the order in which they came. Thread-safe.
class FairSemaphore {
  struct Leave {
    void operator()(FairSemaphore* semaphore) const {
      const std::lock_guard lock(semaphore->mutex_);
      ++semaphore->free_;
      semaphore->WakeFirst();
    }
  };

 public:
  using Permit = std::unique_ptr<FairSemaphore, Leave>;

  explicit FairSemaphore(size_t places) : free_(places) {}

  // Null if the deadline comes first.
  Permit Enter(absl::Time deadline) {
    std::unique_lock lock(mutex_);
    const auto self = line_.emplace(line_.end());
    const bool entered = self->wait_until(lock, absl::ToChronoTime(deadline),
                                          [&] { return free_ > 0 && self == line_.begin(); });
    if (entered) --free_;
    line_.erase(self);
    WakeFirst();
    return Permit(entered ? this : nullptr);
  }

 private:
  void WakeFirst() {
    if (free_ > 0 && !line_.empty()) line_.front().notify_one();
  }

  std::mutex mutex_;
  std::list<std::condition_variable> line_;
  size_t free_;
};

}  // namespace rpslsig
