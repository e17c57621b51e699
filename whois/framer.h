// Finds where an upstream's reply ends, and whether it is whole. Pure.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "base/status.h"

namespace rpslsig::whois {

enum class Framing {
  kCounted,     // `A<length>`, the body and `C`; or one line that starts with C, D, E or F.
  kEmptyLines,  // Up to two empty lines, on a connection that stays open.
  kClosed,      // Up to the end of the connection, with two empty lines before it.
  kStream,      // Up to the end of the connection, with one empty line before it.
  kDn42,        // As kClosed, or one of the few short replies of DN42's server.
};

inline bool StaysOpen(Framing framing) {
  return framing == Framing::kCounted || framing == Framing::kEmptyLines;
}

// The first line of a counted reply.
struct Head {
  // Nothing if more bytes are needed.
  static absl::StatusOr<std::optional<Head>> Parse(string_view bytes);

  char code() const { return line[0]; }
  // The line with nothing in it but its code and, for an error, a short message. See
  // MayPassForHead.
  std::string Shortened() const;
  absl::Status CheckNoInternalError() const;

  std::string line;     // With its LF.
  uint64_t length = 0;  // Of the body, if the code is A.
};

// bgpq4 reads some replies in one piece of 128 bytes, and takes what is left for the next reply.
// Whether a line of `text` ends so that it could then be a head, and what follows it a list.
bool MayPassForHead(string_view text);

// `body` as a counted reply, or D if it is empty.
std::string Counted(string_view body);

// For the body of one reply.
class Framer {
 public:
  struct Extent {
    size_t body = 0;     // That many of the bytes are known to be body.
    bool whole = false;  // They are the last, and `trailer` more bytes end the reply.
    size_t trailer = 0;
  };

  // `length` is the head's, for kCounted; 0 stands for no body.
  explicit Framer(Framing framing, uint64_t length = 0) : framing_(framing), length_(length) {}
  // For kEmptyLines and kClosed, where `mark` follows the last line in place of the empty ones.
  Framer(Framing framing, std::string mark) : framing_(framing), mark_("\n" + std::move(mark)) {}

  // `unread` follows what was consumed. `ended` says that no more will come.
  absl::StatusOr<Extent> Scan(string_view unread, bool ended) const;
  // `bytes` are the start of the body that Scan found.
  void Consume(string_view bytes);

 private:
  absl::StatusOr<Extent> ScanCounted(string_view unread) const;
  Extent ScanToMark(string_view unread, bool ended) const;
  Extent ScanToEnd(string_view unread, bool ended) const;

  Framing framing_;
  uint64_t length_ = 0;
  std::string mark_;  // With the LF before it.
  uint64_t consumed_ = 0;
  uint64_t continuations_ = 0;  // Consumed bytes that do not start a UTF-8 character.
  std::string tail_;            // The last bytes consumed.
};

}  // namespace rpslsig::whois
