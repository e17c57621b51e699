// The part of PathValidator that finds the certificates of a path: on their servers, in local trees
// and in the cache.

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "base/text.h"
#include "rpki/copies.h"
#include "rpki/path_memory.h"

namespace rpslsig {
namespace {

// A remembered anchor starts with its notBefore in this many digits, so that later ones sort
// higher.
constexpr int kDateDigits = 20;

// A plain failure at another URL must not hide this.
bool HasOwnFault(const Path& path) { return !path.lifetime.own_fault().ok(); }

bool WasRead(const Lookup& file) { return file.bytes.ok(); }

bool HasEnded(const Path& path) {
  return path.finding &&
         (path.finding->reason == Reason::kRevoked || path.finding->reason == Reason::kExpired);
}

// Whether its issuer's manifest lists another version of it.
bool IsOutOfStep(const Path& path) {
  return path.finding->reason == Reason::kBadRepository && path.point && path.point->edition &&
         path.certificate->is_ca && path.issuer->certified;
}

// The local copies of an anchor's certificate, as if it had `url`.
std::vector<Lookup> LocalAnchors(const Tal& tal, const Url& url, FileSource& source,
                                 absl::Time wall) {
  std::vector<Lookup> files = source.InTrees(url, wall);
  for (Lookup& file : source.AmongAnchors(url, wall)) {
    // The anchors of other TALs may have the same file name.
    if (!WasRead(file) || absl::StrContains(*file.bytes, tal.key_bits))
      files.push_back(std::move(file));
  }
  return files;
}

}  // namespace

void PathValidator::AddCopies(const Search& search, const std::vector<Lookup>& files,
                              const Moment& now, Copies& copies) {
  for (const Lookup& file : files) {
    if (copies.waiting()) return;
    if (!WasRead(file) || !copies.Has(*file.bytes)) copies.Add(CheckCopy(search, file, now));
  }
}

// One wrong answer must not cost the good copy that it replaced. That copy does not count against a
// later certificate of its CA's making, though, be that good, revoked or expired.
void PathValidator::AddReplaced(const Search& search, const Path& served, const Moment& now,
                                Copies& copies) {
  std::optional<std::string> der = source_->Replaced(search.url);
  if (!der || copies.waiting() || copies.Has(*der)) return;
  std::shared_ptr<Path> path = CheckCopy(search, {*std::move(der), served.asked}, now);
  const bool superseded = path->certificate && served.certificate &&
                          (served.certified || HasEnded(served)) &&
                          served.certificate->validity.start >= path->certificate->validity.start;
  if (!superseded) copies.Add(std::move(path));
}

// The CRL says whether an EE certificate stands, so a tree's copy needs no word from its server.
std::shared_ptr<Path> PathValidator::FetchLeaf(const Url& url, const Moment& now) {
  const Search search{url, source_->freshness().end_entity};
  const std::vector<Lookup> local = source_->InTrees(url, now.wall);
  if (std::ranges::none_of(local, WasRead)) return Fetch(search, now);
  Copies copies;
  AddCopies(search, local, now, copies);
  std::shared_ptr<Path> path = copies.TakeBest(false);
  path->asked = absl::InfinitePast();
  return path;
}

std::shared_ptr<Path> PathValidator::Fetch(const Search& search, const Moment& now) {
  const Url& url = search.url;
  // NewestAnchor looks in the trees only once it has tried each of the TAL's URLs.
  const std::vector<Lookup> local =
      search.anchor_of != nullptr ? std::vector<Lookup>() : source_->InTrees(url, now.wall);
  const PathPtr before = search.below > 0 ? cas_.Find(url.text()) : nullptr;
  const bool vouched = search.anchor_of != nullptr || (before && IsAnchored(*before)) ||
                       (search.below > 0 && std::ranges::any_of(local, WasRead));
  const Lookup file = source_->Get(url, std::max(search.since, now.wall - search.age), now.wall,
                                   vouched ? Namer::kTrusted : Namer::kStranger);
  Copies copies;
  if (source_->offline() && absl::IsNotFound(file.failure) && !local.empty()) {
    AddCopies(search, local, now, copies);
    return copies.TakeBest(false);
  }
  std::shared_ptr<Path> served = CheckCopy(search, file, now);
  // A manifest names the one right version of a CA's certificate.
  const bool listed =
      served->certified && served->certificate->is_ca && served->point && !skip_manifests_;
  if (served->pending.valid() || listed) return served;
  copies.Add(served);
  AddCopies(search, local, now, copies);
  if (WasRead(file)) AddReplaced(search, *served, now, copies);
  return copies.TakeBest(true);
}

std::shared_ptr<Path> PathValidator::FetchAgainIfBad(Search search, const Moment& now) {
  std::shared_ptr<Path> path = Fetch(search, now);
  if (path->certified || path->pending.valid()) return path;
  search.age = source_->freshness().retry;
  // It may have been reissued between its fetch and the manifest's.
  const bool outrun = IsOutOfStep(*path) && path->point->asked != absl::InfiniteFuture();
  if (outrun) search.since = path->point->asked;
  if (outrun || path->asked < now.wall - search.age) return Fetch(search, now);
  // Judging the same copy twice at each level of a path would take exponential time.
  path->lifetime.EndBy(path->asked + search.age);
  return path;
}

std::shared_ptr<Path> PathValidator::FetchAnchor(const Tal& tal, absl::Duration age,
                                                 const Moment& now) {
  std::shared_ptr<Path> best;
  for (const Url& url : tal.urls) {
    std::shared_ptr<Path> path = FetchAgainIfBad({url, age, 0, &tal}, now);
    if (path->certified || path->pending.valid()) return path;
    if (!best || (!best->certificate && !HasOwnFault(*best))) best = std::move(path);
  }
  return best;
}

// No manifest or CRL ends an anchor's old certificate, so the newest one seen is remembered.
std::shared_ptr<Path> PathValidator::NewestAnchor(const Tal& tal, absl::Duration age,
                                                  const Moment& now) {
  std::shared_ptr<Path> served = FetchAnchor(tal, age, now);
  if (served->pending.valid()) return served;
  const std::string key = Hex(tal.key_id) + " anchor";
  const absl::StatusOr<std::string> kept = source_->Recall(key);
  const Search first{tal.urls[0], age, 0, &tal};
  if (!kept.ok()) {
    // Without it, a rollback would go unnoticed, by way of AIA too.
    std::shared_ptr<Path> unknown = CheckCopy(first, {kept.status(), now.wall, kept.status()}, now);
    unknown->tal = tal.name;
    return unknown;
  }

  Copies copies;
  // Offline, that the cache has none is no failure to try again.
  const bool absent = source_->offline() && !served->certificate && !HasOwnFault(*served) &&
                      served->finding->reason == Reason::kFetchFailed;
  if (!absent) copies.Add(served);
  for (const Url& url : tal.urls) {
    AddCopies({url, age, 0, &tal}, LocalAnchors(tal, url, *source_, now.wall), now, copies);
  }
  if (kept->size() > kDateDigits)
    AddCopies(first, {{kept->substr(kDateDigits), now.wall}}, now, copies);
  if (copies.empty()) return served;

  std::shared_ptr<Path> best = copies.TakeBest(!absent);
  if (best->certified && best->certificate->validity.start <= now.present()) {
    const int64_t seconds =
        std::max<int64_t>(absl::ToUnixSeconds(best->certificate->validity.start), 0);
    source_->Remember(key, absl::StrFormat("%0*d%s", kDateDigits, seconds, best->certificate->der));
  }
  return best;
}

PathValidator::PathPtr PathValidator::FindIssuer(const Certificate& certificate, absl::Duration age,
                                                 const Moment& now, size_t below) {
  // The TAL says where its anchor's current certificate is. AIA is the second choice.
  const auto tal = std::ranges::find(tals_, certificate.issuer.key_id, &Tal::key_id);
  PathPtr anchor;
  if (tal != tals_.end()) {
    anchor = CachedCa(tal->key_id, age, now, 0, [&] { return NewestAnchor(*tal, age, now); });
    if (anchor->certificate || !anchor->tal.empty() || anchor->pending.valid()) return anchor;
  }
  const Url& url = *certificate.issuer_url;
  PathPtr named = CachedCa(url.text(), age, now, below,
                           [&] { return FetchAgainIfBad({url, age, below}, now); });
  const bool failed = !named->certified && !named->pending.valid();
  return failed && anchor && HasOwnFault(*anchor) ? anchor : named;
}

PathValidator::PathPtr PathValidator::CachedCa(const std::string& key, absl::Duration age,
                                               const Moment& now, size_t below,
                                               absl::FunctionRef<PathPtr()> make) {
  const auto find = [&](string_view name) -> PathPtr {
    PathPtr path = cas_.Find(name);
    return path && path->lifetime.Covers(now) && path->asked >= now.wall - age ? path : nullptr;
  };
  if (PathPtr path = find(key)) return path;
  // A path that was cut short holds only at that depth: a stranger's long path must not spoil a CA
  // that a shorter one reaches.
  const std::string key_at_depth = absl::StrCat(key, " ", below);
  const std::lock_guard lock(checking_);
  if (PathPtr path = find(key)) return path;
  if (PathPtr path = find(key_at_depth)) return path;
  PathPtr path = make();
  if (!path->pending.valid())
    cas_.Put(path->cut_short ? key_at_depth : key, path, Footprint(*path));
  return path;
}

}  // namespace rpslsig
