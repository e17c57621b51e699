// Registries rewrite some values in ways that canonicalization does not undo. Settling makes those
// changes before signing, so that the registry finds nothing left to change.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rpsl/object.h"

namespace rpslsig {

// The attribute on one line with `value`, keeping its name, indent, comments and line end.
std::string Rewritten(const Attribute& attribute, string_view value);

// The text with the attributes in `names` settled, or nothing if they already are. Comments and all
// other lines are kept.
std::optional<std::string> Settle(const Object& object, const std::vector<std::string>& names);

}  // namespace rpslsig
