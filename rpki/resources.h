// The resource extensions of RFC 3779.
#pragma once

#include <array>

#include "base/openssl.h"
#include "base/resource_set.h"

namespace rpslsig {

// The resources as a certificate states them: for each family a list, or `inherit`.
struct ResourceClaim {
  ResourceSet listed;
  std::array<bool, 3> inherited{};  // By Family.

  // For a manifest (RFC 9286, 5.1). rpki-client wants both extensions even where the issuer has
  // only one, and inheriting what the issuer lacks gives nothing.
  static ResourceClaim InheritingAll() { return {.inherited = {true, true, true}}; }

  bool Inherits(Family family) const { return inherited[static_cast<size_t>(family)]; }
  bool InheritsAny() const { return inherited[0] || inherited[1] || inherited[2]; }

  // Without the issuer at hand, an inherited family may hold anything.
  bool MayHold(const Range& range) const {
    return Inherits(range.family) || listed.Contains(range);
  }

  ResourceSet Resolve(const ResourceSet& issuer) const;

  // The part of it that a CA which states `issuer` may certify.
  ResourceClaim NarrowedTo(const ResourceClaim& issuer) const;

  bool empty() const { return listed.empty() && !InheritsAny(); }
  bool operator==(const ResourceClaim&) const = default;

  std::string ToString() const;
};

// Each adds to `claim`, after the checks of RFC 3779 and RFC 6487, 4.8.10 and 4.8.11.
absl::Status ReadAddressExtension(X509_EXTENSION* extension, ResourceClaim& claim);
absl::Status ReadAsExtension(X509_EXTENSION* extension, ResourceClaim& claim);

absl::Status AddResourceExtensions(const ResourceClaim& claim, X509* certificate);

}  // namespace rpslsig
