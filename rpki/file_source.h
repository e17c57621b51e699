// The seam between judging and the outside world: the time, and where RPKI files come from.
#pragma once

#include <future>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "rpki/url.h"

namespace rpslsig {

struct Moment {
  absl::Time at;      // Dates are judged against this.
  absl::Time wall;    // The real time, which says how old a fetched copy is.
  bool live = false;  // `at` follows the clock.
  // No client is waiting, so old copies do not stand in for a busy server's before the deadline.
  bool patient = false;

  // The present; with `at`, dates are judged against that instead.
  static Moment Now(std::optional<absl::Time> at = {});

  // If it is live, the same with `at` brought up to the present: a file that arrived during a wait
  // may be dated after the wait began.
  Moment Advanced() const;

  // The latest real time that is known to have come.
  absl::Time present() const { return live ? at : wall; }
};

// A fetch under way. A result that carries one (`valid()`) is provisional: wait for it, then ask
// again with the same Moment. Copies fetched since then count as fresh, so asking again ends.
using Pending = std::shared_future<void>;

bool IsReady(const Pending& pending);
// False if the real time `deadline` comes first.
bool WaitFor(const Pending& pending, absl::Time deadline = absl::InfiniteFuture());

// How old a fetched copy may be.
struct Freshness {
  absl::Duration refresh = absl::Minutes(10);   // CRLs, manifests and CA certificates.
  absl::Duration end_entity = absl::Hours(24);  // EE certificates, which the CRL governs.
  absl::Duration retry = absl::Minutes(1);      // Failures, and any copy that led to one.
};

struct Lookup {
  absl::StatusOr<std::string> bytes;
  // When the file's home was last asked.
  absl::Time asked;
  // Why that brought nothing. `bytes` may still hold an older copy.
  absl::Status failure;
  Pending pending;
  // The server is busy, and is being asked again. Worth the wait if `bytes` gives a bad result.
  Pending retry;
};

// Who gave us a URL. Fetches for a TAL or a validated CA do not queue behind those for strangers.
enum class Namer { kStranger, kTrusted };

// Thread-safe. No call waits for the network.
class FileSource {
 public:
  virtual ~FileSource() = default;

  // The server's copy as fetched at `since` or later, or the recent failure to get one. A file that
  // has arrived limits::kFetchesOfOneFile times since `wall` is fresh whatever `since` is.
  virtual Lookup Get(const Url& url, absl::Time since, absl::Time wall, Namer namer) = 0;

  // The last certificate at `url` that differed from the one that Get gives.
  virtual std::optional<std::string> Replaced(const Url& url) = 0;

  // The copy in each local tree that has one, or why it cannot be read.
  virtual std::vector<Lookup> InTrees(const Url& url, absl::Time wall) = 0;
  // The same for the files of that name among a tree's trust anchors, as rpki-client keeps them.
  virtual std::vector<Lookup> AmongAnchors(const Url& url, absl::Time wall) = 0;

  // Whether Get only looks in the cache.
  virtual bool offline() const = 0;

  // Keeps the last good files of a CA. `bytes` replaces what is kept unless that sorts higher.
  virtual void Remember(const std::string& key, const std::string& bytes) = 0;
  // Empty if nothing is kept.
  virtual absl::StatusOr<std::string> Recall(const std::string& key) = 0;

  virtual const Freshness& freshness() const = 0;
};

}  // namespace rpslsig
