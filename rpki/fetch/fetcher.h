#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "base/bounded_cache.h"
#include "rpki/fetch/http.h"
#include "rpki/fetch/transfer.h"
#include "rpki/file_source.h"

namespace rpslsig {

// Runs fetches in the background: each URL once at a time, a few at once for each host, the hosts
// in turn, and the waiting files of one rsync directory together. A busy server is asked again
// until the deadline, and a bad answer once. Thread-safe. Destroying it cancels what is under way.
class Fetcher {
 public:
  // A server that cannot be reached, or is too slow several times running, is left alone for
  // `rest`. `scratch` is a folder for rsync. `deliver` is called in a background thread, before the
  // fetch's Pending is ready.
  Fetcher(FetchOptions options, absl::Duration rest, std::string scratch, Deliver deliver);
  ~Fetcher();

  struct Progress {
    Pending pending;  // Ready when there is something new to tell.
    // An error if the host has been busy or silent for some seconds, though the fetch goes on.
    absl::Status busy;
  };

  // The fetch of `url` that is under way, or else a new one, unless `needed` says no. That runs
  // under the lock, so that it sees whatever a fetch that just ended has delivered.
  Progress Start(const Url& url, const std::function<bool()>& needed);

 private:
  struct Job {
    std::string host;
    std::promise<void> news;
    Progress progress{news.get_future().share()};
  };
  struct Host {
    int running = 0;
    // Of those, how many found it busy. No other starts meanwhile, or they might never get a turn.
    int backing_off = 0;
    absl::Status busy;              // Set once a fetch has waited long.
    bool ready = false;             // It is in `ready_`.
    std::deque<std::string> order;  // The keys of `groups`.
    // What one call can fetch: an rsync directory, or one web URL.
    absl::flat_hash_map<std::string, std::deque<Url>> groups;
  };
  struct Health {
    int timeouts = 0;
    absl::Status down;
    absl::Time since;
  };

  void Work(const std::stop_token& stop);
  void Offer(const std::string& name, Host& host);
  std::vector<Url> Take();
  void Finish(const std::vector<Url>& urls);
  void Attempt(const std::vector<Url>& urls, HttpClient& http, const std::stop_token& stop);
  void Download(std::vector<Url> urls, HttpClient& http, const Transfer& transfer,
                const Deliver& deliver);
  // Adds `change` to the host's `backing_off`.
  void CountBackingOff(const std::string& name, int change);
  // Tells all who wait for one of the host's files.
  void AnnounceBusy(const std::string& name, const absl::Status& busy);

  const FetchOptions options_;
  const absl::Duration rest_;
  const std::string scratch_;
  const Deliver deliver_;
  BoundedCache<Health> health_{4 * limits::kMegabyte};

  std::mutex mutex_;
  std::condition_variable_any wake_;
  absl::flat_hash_map<std::string, Job> jobs_;
  absl::flat_hash_map<std::string, Host> hosts_;
  std::deque<std::string> ready_;  // Hosts with waiting work and room for another fetch.
  std::vector<std::jthread> workers_;
};

}  // namespace rpslsig
