// Cuts a reply at its empty lines, as whois clients and mirrors do. Pure.
#pragma once

#include <optional>

#include "rpsl/line.h"

namespace rpslsig::whois {

struct Paragraph {
  // The one that `text` starts with. Nothing if `text` is empty or more is needed.
  static std::optional<Paragraph> First(string_view text, bool at_end) {
    size_t comments = 0;
    for (size_t at = 0; at < text.size();) {
      const Line line = Line::First(text.substr(at), '\n');
      if (line.ended && line.content.empty())
        return Paragraph{text.substr(0, at), comments, text.substr(at, line.size)};
      if (comments == at && (text[at] == '%' || text[at] == '#')) comments += line.size;
      at += line.size;
    }
    if (!at_end || text.empty()) return std::nullopt;
    return Paragraph{text, comments};
  }

  size_t size() const { return lines.size() + separator.size(); }

  string_view lines;      // None of them is empty. There may be none.
  size_t comments;        // The size of the comment lines that they start with.
  string_view separator;  // One empty line, unless the reply ends here.
};

}  // namespace rpslsig::whois
