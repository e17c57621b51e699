// Whether a registry's copy says what we submitted, allowing for what registries rewrite. Pure.
#pragma once

#include <optional>
#include <string>

#include "rpsl/object.h"
#include "submit/settings.h"

namespace rpslsig::submit {

// An attribute that a registry or a proxy adds by itself.
bool IsStamp(string_view name);

// The name of an attribute in which the two differ, if any. The copy may have further signatures,
// since a registry may sign too.
std::optional<std::string> FirstDifference(const Object& submitted, const Object& copy, Api api);

// The text with each signature in a `remarks:` line. That changes no signed byte.
std::string InRemarks(const Object& object);

}  // namespace rpslsig::submit
