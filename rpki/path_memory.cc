#include "rpki/path_memory.h"

#include "base/limits.h"

namespace rpslsig {
namespace {

// More than nearly any real certificate takes.
constexpr size_t kOrdinaryBytes = limits::kMegabyte / 4;

size_t OwnFootprint(const Path& path) {
  return 3000 + (path.certificate ? 3 * path.certificate->der.size() : 0) +
         2 * sizeof(Range) * path.resources->ranges().size();
}

const std::shared_ptr<const ResourceSet>& Nothing() {
  static const auto* const kNothing = new std::shared_ptr(std::make_shared<const ResourceSet>());
  return *kNothing;
}

}  // namespace

std::shared_ptr<Path> NewPath(std::string location) {
  auto path = std::make_shared<Path>();
  path->location = std::move(location);
  path->resources = Nothing();
  return path;
}

void ShrinkIfStrangers(Path& path) {
  if (IsAnchored(path) || OwnFootprint(path) <= kOrdinaryBytes) return;
  path.certificate.reset();
  path.resources = Nothing();
}

// A path keeps its issuers alive. Ordinary trusted ones are few and shared, so they are not
// counted.
size_t Footprint(const Path& path) {
  size_t bytes = OwnFootprint(path);
  for (const std::shared_ptr<const Path>& other : path.other_keys) bytes += Footprint(*other);
  for (const Path* above = path.issuer.get(); above != nullptr; above = above->issuer.get()) {
    const size_t own = OwnFootprint(*above);
    if (!IsAnchored(*above) || own > 16 * kOrdinaryBytes) bytes += own;
  }
  return bytes;
}

size_t Footprint(const PublicationPoint& point) {
  size_t bytes = 4000 + (point.edition ? 4 * point.edition->stored.size() : 0);
  for (const Crl& crl : point.other_crls) bytes += 64 * crl.serials.size();
  return bytes;
}

}  // namespace rpslsig
