// Text that other readers would divide differently from us. IRRd, for one, ends a line at a lone CR
// and strips any white space before a class name.
#pragma once

#include <optional>
#include <string>

#include "rpsl/object.h"

namespace rpslsig {

// The name before the colon of `line`, whatever marks, blanks or control characters surround it.
// Empty if there is none, or if the line is a comment.
string_view LeadingName(string_view line);

// Whether another reader might find, in the record, the start of a signable object that we do not.
bool HidesObject(const Record& record);

// Fails unless all readers would find in the object what we do.
absl::Status CheckPlain(const Object& object);

// The text changed so that they would, or nothing if they already do. A stray line becomes a
// comment, a lone CR or a NUL a space, a line of blanks that could be taken for the object's end a
// `+`, and a `route:` in an object of another class a remark.
std::optional<std::string> Mend(const Object& object);

}  // namespace rpslsig
