// Cuts RPSL text into objects and what lies between them, keeping every byte.
#pragma once

#include <cstdint>
#include <optional>

#include "rpsl/line.h"

namespace rpslsig {

struct Record {
  enum class Kind {
    kObject,
    kFiller,    // Empty lines, blank lines and comments.
    kStray,     // Text that is no object.
    kOversize,  // The start of an object that is over the limit.
    kOverflow,  // More of the record before, which was over the limit.
  };

  // What a stream of changes says of an object. A Splitter knows of none.
  enum class Change : uint8_t { kNone, kAdd, kDelete };

  bool StartsObject() const { return kind == Kind::kObject || kind == Kind::kOversize; }

  Kind kind;
  string_view text;
  uint64_t line;  // Of its first byte, from 1.
  char eol;       // As for Line::First.
  // No empty line parts it from the text before. A writer should add one: other readers need it.
  bool glued = false;
  Change change = Change::kNone;
  // Of a signable object: the lines below it that a reader adds to it who ends objects only at
  // empty lines. With them it may be just over the limit, and then there are more.
  string_view sequel;
  // Of a change: the source of its stream, which an object that names none belongs to.
  const std::string* stream_source = nullptr;
};

// One for each stream. Not thread-safe.
class Splitter {
 public:
  // In a file, a line of blanks before the start of a known class ends an object. In a server's
  // reply it never does.
  enum class Origin { kFile, kReply };

  explicit Splitter(Origin origin, char eol = '\n') : origin_(origin), eol_(eol) {}

  // Removes the first record from `text`. Returns nothing if `text` is empty, or if more input is
  // needed to tell where the record ends; then call again with that appended. `at_end` says that no
  // more will come. It never waits for more than twice limits::kObjectBytes.
  std::optional<Record> Take(string_view& text, bool at_end);

 private:
  // What is known of the object being scanned.
  struct Progress {
    bool known_class = false;
    bool gap = false;  // The last lines were blank or stray, so another object may start here.
  };
  struct Extent {
    size_t size = 0;
    uint64_t lines = 0;
  };

  std::optional<Line> NextLine(string_view text, bool at_end) const;
  std::optional<Record> TakeObject(string_view& text, bool at_end, string_view class_name);
  std::optional<string_view> SequelOf(string_view text, size_t size, bool at_end,
                                      string_view class_name) const;
  std::optional<Record> TakeBetween(string_view& text, bool at_end);
  bool EndsObject(const Line& line, Progress& progress, bool& belongs) const;
  Record Emit(Record::Kind kind, string_view& text, Extent extent);

  Origin origin_;
  char eol_;
  uint64_t line_ = 1;
  bool mid_line_ = false;                // A line over the limit is being passed on.
  std::optional<Progress> overflowing_;  // So is an object.
  std::optional<Record::Kind> open_;  // The last object or stray text, if no empty line followed.
};

}  // namespace rpslsig
