#pragma once

#include <string>
#include <vector>

#include "base/numbers.h"

namespace rpslsig {

// A prefix, an address, an AS number, or a range of either. `advice` is for a text that is none.
absl::StatusOr<Range> ParseRange(string_view text, string_view advice);

// A set of addresses and AS numbers.
class ResourceSet {
 public:
  ResourceSet() = default;
  // The ranges may overlap and come in any order, but none runs backwards.
  explicit ResourceSet(std::vector<Range> ranges);

  // Prefixes, addresses, AS numbers and ranges of either, with commas or white space between.
  static absl::StatusOr<ResourceSet> Parse(string_view text);

  bool Contains(const Range& range) const;
  bool Overlaps(const Range& range) const;
  bool Has(Family family) const;
  bool empty() const { return ranges_.empty(); }
  bool operator==(const ResourceSet&) const = default;

  // The first range of `other` that this set does not hold whole.
  std::optional<Range> FirstMissing(const ResourceSet& other) const;

  ResourceSet Union(const ResourceSet& other) const;
  ResourceSet Intersection(const ResourceSet& other) const;

  // Sorted by family, then value. No two touch.
  const std::vector<Range>& ranges() const { return ranges_; }

  // What Parse reads. With more than `most` ranges, the rest are only counted.
  std::string ToString(size_t most = SIZE_MAX) const;

 private:
  // The first range that does not lie wholly before `range`, if it is of the same family.
  const Range* Reaching(const Range& range) const;

  std::vector<Range> ranges_;
};

}  // namespace rpslsig
