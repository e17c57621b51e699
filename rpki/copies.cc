#include "rpki/copies.h"

#include <algorithm>
#include <tuple>

#include "rpki/path_memory.h"

namespace rpslsig {

bool Copies::Has(string_view der) const {
  return std::ranges::any_of(paths_, [&](const std::shared_ptr<Path>& path) {
    return path->certificate && path->certificate->der == der;
  });
}

std::shared_ptr<Path> Copies::TakeBest(bool first_is_servers) {
  if (paths_.size() == 1 || waiting()) return std::move(paths_.back());
  const Path* const served = first_is_servers ? paths_[0].get() : nullptr;
  const auto rank = [&](const std::shared_ptr<Path>& path) {
    const std::optional<Certificate>& certificate = path->certificate;
    const bool was_read = certificate || path->finding->reason != Reason::kFetchFailed;
    const bool may_be_genuine =
        IsAnchored(*path) || (certificate && path->finding->reason <= Reason::kFetchFailed);
    return std::tuple(path->certified.has_value(), may_be_genuine, was_read,
                      certificate ? certificate->validity.start : absl::InfinitePast(),
                      path.get() == served, certificate ? string_view(certificate->der) : "");
  };
  std::shared_ptr<Path> best = std::ranges::max(paths_, {}, rank);
  for (const std::shared_ptr<Path>& other : paths_) {
    if (other == best) continue;
    best->lifetime.DependOn(other->lifetime);
    if (other->certified && other->certificate->key_id != best->certificate->key_id) {
      best->other_keys.push_back(other);
    }
  }
  if (served != nullptr) best->asked = served->asked;
  return best;
}

}  // namespace rpslsig
