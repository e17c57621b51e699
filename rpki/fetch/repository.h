#pragma once

#include <array>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "base/bounded_cache.h"
#include "rpki/fetch/disk_cache.h"
#include "rpki/fetch/transfer.h"
#include "rpki/fetch/trees.h"
#include "rpki/file_source.h"

namespace rpslsig {

class Fetcher;

struct RepositoryOptions {
  std::vector<std::string> trees;  // Read-only, of the shape `host/path`.
  // Empty for the user's cache folder. With `offline`, that one is only read.
  std::string cache;
  uint64_t cache_bytes = limits::kCacheBytes;
  bool offline = false;
  // Copies and failures from before this run count as stale.
  bool refetch = false;
  Freshness freshness;
  FetchOptions fetch;
  // Told when a failed fetch leaves an old copy in use, and of trouble with the cache. Called from
  // any thread.
  std::function<void(string_view)> warn;
};

// RPKI files from local trees, and from the network by way of the cache.
class Repository final : public FileSource {
 public:
  static absl::StatusOr<std::shared_ptr<Repository>> Open(RepositoryOptions options);
  ~Repository() override;

  Lookup Get(const Url& url, absl::Time since, absl::Time wall, Namer namer) override;
  std::optional<std::string> Replaced(const Url& url) override;
  std::vector<Lookup> InTrees(const Url& url, absl::Time wall) override {
    return trees_.Find(url, wall);
  }
  std::vector<Lookup> AmongAnchors(const Url& url, absl::Time wall) override {
    return trees_.FindAnchors(url, wall);
  }
  bool offline() const override { return options_.offline; }
  void Remember(const std::string& key, const std::string& bytes) override;
  absl::StatusOr<std::string> Recall(const std::string& key) override;
  const Freshness& freshness() const override { return options_.freshness; }

 private:
  using Entry = DiskCache::Entry;
  using Shelf = DiskCache::Shelf;
  using Arrivals = std::array<absl::Time, limits::kFetchesOfOneFile>;  // The latest first.

  Repository(RepositoryOptions options, bool writable);

  std::optional<Lookup> FromCache(const Url& url, absl::Time since, absl::Time wall);
  // `file`, which says why nothing was fetched, with the cached `copy` if there is one.
  static Lookup WithCopy(Lookup file, absl::StatusOr<Entry> copy);
  absl::Status NotAtHand(const Url& url) const;
  void Store(const Url& url, std::string bytes);
  void Deliver(const Url& url, absl::StatusOr<std::string> result);
  void RecordFailure(const Url& url, const absl::Status& failure);
  // The failure to fetch `url`, if that was tried at `since` or later.
  std::optional<Lookup> RecentFailure(const Url& url, absl::Time since);
  std::string FailureKey(const Url& url) const;

  // The entry in memory, or the one on disk if that is from before `since`.
  absl::StatusOr<Entry> Read(Shelf shelf, const std::string& key, absl::Time since);
  // In memory only.
  void Hold(Shelf shelf, const std::string& key, const std::shared_ptr<Entry>& entry);
  void Write(Shelf shelf, const std::string& key, Entry entry);
  void WarnOfDisk(const absl::Status& status);
  void Warn(string_view message) const;

  const RepositoryOptions options_;
  const Trees trees_;
  const bool writable_;
  const absl::Time oldest_;
  const std::string settings_;  // Those that can decide whether a fetch fails.
  const DiskCache disk_;
  // What this process wrote, so that a full disk costs only later runs. One for each shelf.
  BoundedCache<Entry> memory_[3] = {BoundedCache<Entry>(48 * limits::kMegabyte),
                                    BoundedCache<Entry>(16 * limits::kMegabyte),
                                    BoundedCache<Entry>(48 * limits::kMegabyte)};
  // Not on disk, since the next run may well be spared them.
  BoundedCache<Entry> own_faults_{16 * limits::kMegabyte};
  std::once_flag disk_warning_;
  std::once_flag fetch_warning_;
  // When each URL last arrived.
  BoundedCache<Arrivals> arrived_{8 * limits::kMegabyte};
  // One for each Namer. Last, since their threads use the members above.
  std::unique_ptr<Fetcher> fetchers_[2];
};

}  // namespace rpslsig
