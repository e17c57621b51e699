// The classes of RPSL objects, and what must be signed in each.
#pragma once

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/types/span.h"
#include "base/status.h"

namespace rpslsig {

enum class ObjectClass { kAsBlock, kAutNum, kInetnum, kInet6num, kRoute, kRoute6, kOther };

inline bool IsRoute(ObjectClass object_class) {
  return object_class == ObjectClass::kRoute || object_class == ObjectClass::kRoute6;
}

// RFC 7909's `v=rpkiv1`, or the `v=1` of draft-ietf-sidr-rpsl-sig.
enum class Dialect { kRfc, kDraft };

// Names of attributes and classes are compared without regard to case.
inline bool IsNamed(string_view name, string_view other) {
  if (name.size() != other.size()) return false;
  for (size_t i = 0; i < name.size(); ++i) {
    if (absl::ascii_tolower(name[i]) != absl::ascii_tolower(other[i])) return false;
  }
  return true;
}
bool IsOneOf(string_view name, absl::Span<const string_view> names);

// kOther unless objects of that class can be signed.
ObjectClass ClassNamed(string_view name);

// Whether registries are known to have that class.
bool IsKnownClass(string_view name);

// A dump's mark on a deleted object, such as `*xxte`.
inline bool IsDeletedClass(string_view name) { return absl::StartsWith(name, "*xx"); }

// Whether that attribute starts an object after a blank or stray line.
inline bool StartsObjectAfterGap(string_view name) {
  return IsKnownClass(name) || IsDeletedClass(name);
}

// The attributes that a signature must cover, in the RFC's order and without `signature`.
absl::Span<const string_view> MinimumSet(ObjectClass object_class, Dialect dialect);

// Lines of a submission that authorize it or say what to do. They are never signed.
bool IsSubmissionLine(string_view name);

// Attributes that registries add, change or withhold, so that signing them would break signatures.
bool IsRewrittenByRegistries(string_view name, ObjectClass object_class);

}  // namespace rpslsig
