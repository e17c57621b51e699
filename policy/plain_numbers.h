// A signature holds for every spelling of a number, but other programs read `0192.000.02.0/24` as
// octal. So the dropping policies write numbers as we read them.
#pragma once

#include <optional>
#include <string>

#include "rpsl/object.h"

namespace rpslsig {

// The text of a signable object, or nothing if it needs no change. A signed one gets its key in
// canonical form, and loses all padding. An unsigned one loses that of its first attribute.
std::optional<std::string> WithPlainNumbers(const Object& object);

// Just the key of a signable object, in canonical form.
std::string KeyLines(const Object& object);

}  // namespace rpslsig
