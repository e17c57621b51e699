// Text that other programs would read differently from us. docs/policies.md lists the cases.
#pragma once

#include <string>
#include <vector>

#include "rpsl/object.h"

namespace rpslsig {

struct Ambiguity {
  // From the lightest to the gravest. All but the last can be mended.
  enum class Kind {
    kNone,
    kFlaw,           // Nothing that is signed changes.
    kChangesSigned,  // A reader would find other signed attributes.
    kFalseRoute,     // A script would take a line for a route.
    kHiddenObject,   // A reader would find an object that nobody has judged.
  };

  bool ShowsAnotherObject() const { return kind >= Kind::kFalseRoute; }
  std::string ToString() const;

  Kind kind = Kind::kNone;
  string_view why;
  size_t line = 0;  // Of the object, from 1.
};

// The gravest. `object` may also be the text between objects, which has no attributes.
Ambiguity FindAmbiguity(const Object& object);

// Fails if the signatures on `object` must not count, since readers disagree on what they cover.
absl::Status CheckSigned(const Object& object, const std::vector<std::string>& also_signed = {});
// The same for a signature over `names` that is about to be added to `text`, which is the object's
// or an edit of it. It is a Signer::TextCheck.
absl::Status CheckSignable(const Object& object, std::string text,
                           const std::vector<std::string>& names);

// The text changed so that all readers find in it the attributes that we do.
std::string Mend(const Object& object);

// The name before the colon of `line` for the most lenient reader, who ignores marks before it and
// invisible characters in it. In lower case. Empty if there is none, or if the line is a comment.
std::string LeadingName(string_view line);

}  // namespace rpslsig
