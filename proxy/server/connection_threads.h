#pragma once

#include <condition_variable>
#include <list>
#include <mutex>
#include <system_error>
#include <thread>

#include "absl/time/time.h"

namespace rpslsig::proxy {

// Threads that each serve one connection. Thread-safe. Destroying it waits for them.
class ConnectionThreads {
 public:
  ~ConnectionThreads() { Join(absl::InfiniteFuture()); }

  // False if `most` are at work, or the system gives no more threads.
  template <typename Work>
  bool Start(size_t most, Work work) {
    std::list<std::jthread> finished;  // Joined after the lock is released.
    const std::lock_guard lock(mutex_);
    finished.swap(finished_);
    if (working_.size() >= most) return false;
    const auto self = working_.emplace(working_.end());
    try {
      *self = std::jthread([this, self, job = std::move(work)]() mutable {
        job();
        const std::lock_guard done(mutex_);
        finished_.splice(finished_.end(), working_, self);
        changed_.notify_all();
      });
    } catch (const std::system_error&) {
      working_.erase(self);
      return false;
    }
    return true;
  }

  // Whether all have finished by the deadline.
  bool Join(absl::Time deadline) {
    std::list<std::jthread> finished;
    std::unique_lock lock(mutex_);
    changed_.wait_until(lock, absl::ToChronoTime(deadline), [&] { return working_.empty(); });
    finished.swap(finished_);
    return working_.empty();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::list<std::jthread> working_;
  std::list<std::jthread> finished_;
};

}  // namespace rpslsig::proxy
