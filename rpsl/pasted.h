// What e-mail and editors do to an object that is pasted from them.
#pragma once

#include <string>

#include "rpsl/object.h"

namespace rpslsig {

// What seems to have happened to the text, and how to undo it; empty if nothing shows. `object` may
// also be the text between objects.
std::string PastingDamage(const Object& object);

// The same for an object that reads as unsigned, but only if the rest of it has run into its first
// line. Quick.
std::string WhyAllIsKey(const Object& object);

// Adds PastingDamage to `message`, which says what is wrong with the text.
void AddPastingDamage(const Object& object, std::string& message);

}  // namespace rpslsig
