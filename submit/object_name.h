#pragma once

#include <string>

#include "rpsl/object.h"

namespace rpslsig::submit {

// Whether we keep objects of that class: those that can be signed, and the sets. A registry hides
// parts of maintainers and contacts, and chooses the keys of some, so those cannot be compared.
bool IsSubmittedClass(string_view name);

// What tells an object from all others in a registry, however it is spelt. Each part is printable,
// and can be a word of a query.
struct ObjectName {
  static absl::StatusOr<ObjectName> Of(const Object& object);

  // `route 192.0.2.0/24 AS64496 in EXAMPLE`. The state file is keyed by this.
  std::string ToString() const;
  bool operator==(const ObjectName&) const = default;

  std::string object_class;
  std::string key;     // Only a range, `first - last`, has blanks.
  std::string origin;  // Of a route.
  std::string source;
};

}  // namespace rpslsig::submit
