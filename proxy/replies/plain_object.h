// The short cut for the bulk of all replies: unsigned objects that need no parsing. A property test
// holds it to the answers of policy/. Pure.
#pragma once

#include <optional>

#include "base/status.h"

namespace rpslsig::proxy {

// A signable object that surely has no signature, no `signature-state:` and no ambiguity.
struct PlainObject {
  // The one that `text` starts with, if an LF alone follows it.
  static std::optional<PlainObject> First(string_view text);

  string_view lines;
  string_view key;     // Its first line, which no other continues.
  string_view source;  // Its one `source:` line, likewise.
};

}  // namespace rpslsig::proxy
