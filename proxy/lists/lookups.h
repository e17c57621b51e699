// The queries that the proxy itself asks, to answer one query of a client.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "proxy/lists/route_search.h"

namespace rpslsig::proxy {

// A whole reply to a `!` command.
struct Answer {
  // Of a reply with the code A; else empty.
  string_view body() const;

  std::string text;
  Lifetime lifetime;
};

// The text of an Answer, from the reply that has begun.
absl::StatusOr<std::string> ReadAnswer(const Runtime& runtime, whois::Lease& lease);

// Not thread-safe.
class Lookups {
 public:
  enum class Age { kFresh, kCached };
  using Observer = std::function<absl::Status(const Outcome&)>;

  Lookups(Runtime& runtime, whois::Selection selection);

  absl::StatusOr<std::shared_ptr<const Answer>> Ask(const std::string& line, Age age);
  // An earlier answer to that line that still stands, or null.
  std::shared_ptr<const Answer> Recall(const std::string& line);
  // Keeps `text` as the answer to that line, for as long as all that was looked up stands.
  std::shared_ptr<const Answer> Remember(const std::string& line, std::string text);

  // Asks them all anew, pipelined. `take` is called by one thread at a time, in any order.
  absl::Status AskEach(const std::vector<std::string>& lines,
                       absl::FunctionRef<absl::Status(size_t, const Answer&)> take);

  // Searches the selected sources, and under IRRd's own filters if `filtered`, as its lists are.
  // With kCached it may go by the cache or by previews, either of which may be behind the registry.
  // It asks the upstream nothing twice.
  absl::StatusOr<std::shared_ptr<const Routes>> Find(const Search& search, Age age,
                                                     bool filtered = true);
  // Does the work of Find for them all, pipelined.
  absl::Status Prepare(const std::set<Search>& searches, Age age, bool filtered = true);

  // Judges the objects that a query finds. Returns the server's complaint, if any.
  absl::StatusOr<std::string> Visit(const whois::Request& request, Observer observe);

  // Whether a prefix without objects stays: no selected source requires valid ones.
  absl::StatusOr<bool> KeepsUnbacked();

  ReplyReader& reader() { return reader_; }

 private:
  struct Found {
    std::shared_ptr<const Routes> routes;
    Age age;
  };

  whois::Selection ForSearches(bool filtered) const;
  absl::Status Fetch(std::vector<const Search*> missing, const whois::Selection& selection,
                     Age age);
  // Settles the searches whose previews are all empty, and returns the others.
  absl::StatusOr<std::vector<const Search*>> Preview(const std::vector<const Search*>& searches,
                                                     const whois::Selection& selection);
  void Keep(const std::string& key, Routes routes, Age age);
  absl::StatusOr<Policy> StrictestSelected();
  Lifetime NewLifetime() const;

  Runtime& runtime_;
  const whois::Selection selection_;
  ReplyReader reader_;
  Lifetime lifetime_;
  ObjectCount objects_;
  std::map<std::string, Found> found_;  // By their keys in the cache.
  std::optional<bool> keeps_unbacked_;
};

}  // namespace rpslsig::proxy
