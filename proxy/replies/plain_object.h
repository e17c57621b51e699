// Cuts a reply at its empty lines, as whois clients and mirrors do. Pure.
#pragma once

#include <optional>

#include "base/status.h"

namespace rpslsig::proxy {

struct Paragraph {
  // The one that `text` starts with. Nothing if `text` is empty or more is needed.
  static std::optional<Paragraph> First(string_view text, bool at_end);

  size_t size() const { return lines.size() + separator.size(); }

  string_view lines;      // None of them is empty. There may be none.
  string_view separator;  // One empty line, unless the reply ends here.
  // Set only for a signable object that surely has no signature, no `signature-state:`, no CR and
  // no second object in it: its one `source:` line. Most objects are such, and need no parsing.
  string_view plain_source;
};

// The comment lines that `lines` starts with.
string_view LeadingComments(string_view lines);

// Whether a reader could find the first line of a signable object in `lines`, other than at the
// offset `known`. Readers differ on where lines and objects start, and scripts just look for
// `route:`.
bool HidesObject(string_view lines, size_t known);

}  // namespace rpslsig::proxy
