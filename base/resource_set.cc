#include "base/resource_set.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/text.h"
#include "base/typed.h"

namespace rpslsig {

absl::StatusOr<Range> ParseRange(string_view text, string_view advice) {
  if (const std::optional<Prefix> prefix = ParsePrefix(text)) {
    if (const std::optional<Range> range = prefix->ToRange()) return *range;
    return Invalid(Quoted(text), " has host bits set");
  }
  if (const std::optional<Range> range = ParseEnds(text)) {
    if (range->first > range->last) return Invalid(Quoted(text), " runs backwards");
    return *range;
  }
  if (const std::optional<Number> number = ParseAsNumber(text)) return Range::Of(*number);
  if (const std::optional<Number> number = ParseAddress(text)) return Range::Of(*number);
  return Invalid(Quoted(text), " is not a prefix, an AS number or a range; ", advice);
}

ResourceSet::ResourceSet(std::vector<Range> ranges) : ranges_(std::move(ranges)) {
  std::sort(ranges_.begin(), ranges_.end(), [](const Range& a, const Range& b) {
    return std::tie(a.family, a.first) < std::tie(b.family, b.first);
  });
  size_t kept = 0;
  for (const Range& range : ranges_) {
    Range* const previous = kept > 0 ? &ranges_[kept - 1] : nullptr;
    if (previous != nullptr && previous->family == range.family &&
        (range.first <= previous->last || range.first - 1 == previous->last)) {
      previous->last = std::max(previous->last, range.last);
    } else {
      ranges_[kept++] = range;
    }
  }
  ranges_.resize(kept);
}

absl::StatusOr<ResourceSet> ResourceSet::Parse(string_view text) {
  // A word processor makes a dash of the hyphen in a range.
  const std::string hyphened = absl::StrReplaceAll(text, {{"\u2013", "-"}});
  std::vector<string_view> ends = absl::StrSplit(hyphened, '-');
  std::ranges::transform(ends, ends.begin(), TrimTyped);
  std::vector<Range> ranges;
  for (const std::string& item : SplitTyped({absl::StrJoin(ends, "-")})) {
    ASSIGN_OR_RETURN(
        const Range range,
        ParseRange(item, "write them like 192.0.2.0/24,2001:db8::/32,AS64496-AS64511"));
    ranges.push_back(range);
  }
  return ResourceSet(std::move(ranges));
}

const Range* ResourceSet::Reaching(const Range& range) const {
  const auto found = std::partition_point(ranges_.begin(), ranges_.end(), [&](const Range& held) {
    return std::tie(held.family, held.last) < std::tie(range.family, range.first);
  });
  return found != ranges_.end() && found->family == range.family ? &*found : nullptr;
}

bool ResourceSet::Contains(const Range& range) const {
  const Range* held = Reaching(range);
  return held != nullptr && held->first <= range.first && held->last >= range.last;
}

bool ResourceSet::Overlaps(const Range& range) const {
  const Range* held = Reaching(range);
  return held != nullptr && held->first <= range.last;
}

bool ResourceSet::Has(Family family) const { return Reaching({family, 0, 0}) != nullptr; }

std::optional<Range> ResourceSet::FirstMissing(const ResourceSet& other) const {
  for (const Range& range : other.ranges_) {
    if (!Contains(range)) return range;
  }
  return std::nullopt;
}

ResourceSet ResourceSet::Union(const ResourceSet& other) const {
  std::vector<Range> all = ranges_;
  all.insert(all.end(), other.ranges_.begin(), other.ranges_.end());
  return ResourceSet(std::move(all));
}

ResourceSet ResourceSet::Intersection(const ResourceSet& other) const {
  std::vector<Range> common;
  const Range* const end = other.ranges_.data() + other.ranges_.size();
  for (const Range& range : ranges_) {
    for (const Range* held = other.Reaching(range);
         held != nullptr && held != end && held->family == range.family &&
         held->first <= range.last;
         ++held) {
      common.push_back(
          {range.family, std::max(range.first, held->first), std::min(range.last, held->last)});
    }
  }
  return ResourceSet(std::move(common));
}

std::string ResourceSet::ToString(size_t most) const {
  std::vector<std::string> items;
  for (size_t i = 0; i < ranges_.size() && i < most; ++i) items.push_back(ranges_[i].ToString());
  if (ranges_.size() > most) items.push_back(absl::StrCat("and ", ranges_.size() - most, " more"));
  return absl::StrJoin(items, ", ");
}

}  // namespace rpslsig
