// The queries that the proxy itself asks, to answer one query of a client.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "proxy/replies/reply_reader.h"
#include "whois/list_words.h"

namespace rpslsig::proxy {

using whois::Net;
using whois::NetRange;

// A whole reply to a `!` command.
struct Answer {
  // Of a reply with the code A; else empty.
  string_view body() const;

  std::string text;
  Lifetime lifetime;
};

// The route objects that one query finds.
struct Routes {
  struct Route {
    Net net;
    std::optional<uint32_t> origin;  // None if the key does not parse.
    bool kept;
  };

  std::vector<Route> routes;
  bool unreadable = false;  // One was dropped whose prefix we cannot even guess.
  Lifetime lifetime;
};

struct Search {
  // For an AS's objects of one family, or else of both.
  static Search ByOrigin(Number origin, std::optional<Family> family);
  bool operator<(const Search& other) const { return line < other.line; }

  std::string line;  // A `!r` command or an inverse search.
  // Commands that list the prefixes that it would find. IRRd answers these from memory, for a
  // fraction of a search's cost, and most members of a large set have no routes.
  std::vector<std::string> previews;
  std::optional<uint32_t> origin;  // Of the routes that it is to find.
};

// The error for an upstream that answers `line` with the error `reply`.
absl::Status Complaint(string_view line, string_view reply);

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

  // Searches the selected sources, and under IRRd's own filters if `filtered`, as its lists are.
  absl::StatusOr<std::shared_ptr<const Routes>> Find(const Search& search, Age age,
                                                     bool filtered = true);
  // How often Find went by the cache or by previews, either of which may be behind the registry.
  size_t short_cuts() const { return short_cuts_; }

  // Judges the objects that a query finds. Returns the server's complaint, if any.
  absl::StatusOr<std::string> Visit(const whois::Request& request, Observer observe);

  // Whether a prefix without objects stays: no selected source requires valid ones.
  absl::StatusOr<bool> KeepsUnbacked();

  ReplyReader& reader() { return reader_; }

 private:
  absl::StatusOr<bool> PreviewsAreEmpty(const Search& search, const whois::Selection& selection);
  absl::StatusOr<Policy> StrictestSelected();
  Lifetime NewLifetime() const;

  Runtime& runtime_;
  const whois::Selection selection_;
  ReplyReader reader_;
  Lifetime lifetime_;
  size_t routes_found_ = 0;
  size_t short_cuts_ = 0;
  std::optional<bool> keeps_unbacked_;
};

}  // namespace rpslsig::proxy
