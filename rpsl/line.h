// The kinds of line in RPSL text (RFC 2622, 2).
#pragma once

#include <cstring>

#include "absl/strings/ascii.h"
#include "base/status.h"

namespace rpslsig {

struct Line {
  enum class Kind { kEmpty, kBlank, kComment, kContinuation, kAttribute, kStray };

  // The first line of `text`, which is not empty. `eol` is LF, which takes a CR before it too, or
  // CR.
  static Line First(string_view text, char eol) {
    const auto* end = static_cast<const char*>(std::memchr(text.data(), eol, text.size()));
    return Only({text.data(), end != nullptr ? end + 1 - text.data() : text.size()}, eol);
  }

  // The same for a text of one line.
  static Line Only(string_view text, char eol) {
    Line line{text, text.back() == eol, text.size()};
    if (line.ended) line.content.remove_suffix(1);
    if (!line.content.empty() && line.content.back() == '\r') line.content.remove_suffix(1);
    return line;
  }

  // For kAttribute, sets `name`. Inlined, because a call for each line slows reading down.
  [[gnu::always_inline]] Kind Classify(string_view& name) const {
    if (content.empty()) return Kind::kEmpty;
    const char first = content[0];
    if (first == '#' || first == '%') return Kind::kComment;
    if (first == '+') return Kind::kContinuation;
    if (first == ' ' || first == '\t') {
      size_t at = 1;
      while (at < content.size() && (content[at] == ' ' || content[at] == '\t')) ++at;
      return at == content.size() ? Kind::kBlank : Kind::kContinuation;
    }
    // Dumps mark deleted objects with classes such as `*xxte`.
    if (!absl::ascii_isalpha(first) && first != '*') return Kind::kStray;
    for (const char* at = content.data() + 1; at != content.end(); ++at) {
      const char c = *at;
      if (c >= 'a' && c <= 'z') continue;
      if (c == ':') {
        name = {content.data(), static_cast<size_t>(at - content.data())};
        return Kind::kAttribute;
      }
      if (!absl::ascii_isalnum(c) && c != '-' && c != '_') break;
    }
    return Kind::kStray;
  }

  string_view content;  // Without the line end.
  bool ended = false;
  size_t size = 0;  // With the line end.
};

// The first character from `at` on where other readers end a line and we do not, or else the empty
// end of `text`. IRRd takes a CR for one when it imports a dump, and all of Python's when it
// exports an object with dummy values. C stops at a NUL. This is a delimiter for absl::StrSplit.
struct FalseLineEnd {
  static string_view Find(string_view text, size_t at = 0) {
    using Block = signed char __attribute__((vector_size(16)));
    for (Block block; at < text.size(); ++at) {
      for (uint64_t odd[2]; at + sizeof block < text.size(); at += sizeof block) {
        std::memcpy(&block, text.data() + at, sizeof block);
        block = (block < ' ') & (block != '\n') & (block != '\t');
        std::memcpy(odd, &block, sizeof odd);
        if ((odd[0] | odd[1]) != 0) break;
      }
      const char c = text[at];
      if (c == '\0' || (c >= '\v' && c <= '\r') || (c >= '\x1c' && c <= '\x1e'))
        return text.substr(at, 1);
      if (absl::ascii_isascii(c)) continue;
      for (const string_view wide : {"\u0085", "\u2028", "\u2029"}) {
        if (text.substr(at, wide.size()) == wide) return text.substr(at, wide.size());
      }
    }
    return text.substr(text.size());
  }
};

}  // namespace rpslsig
