// The short cut for the bulk of all replies: unsigned objects that need no parsing. A property test
// holds it to the answers of policy/. Pure.
#pragma once

#include <optional>

#include "base/status.h"

namespace rpslsig::proxy {

// An object of a known class that surely has no signature, no `signature-state:`, no ambiguity, and
// no padded number in its key.
struct PlainObject {
  // The one that `text` starts with, if an LF alone follows it.
  static std::optional<PlainObject> First(string_view text);

  bool signable;
  string_view lines;
  string_view source;  // Its one `source:` line, which no other continues.
};

}  // namespace rpslsig::proxy
