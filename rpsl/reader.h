#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/input.h"
#include "rpsl/splitter.h"

namespace rpslsig {

// Consecutive records of one file, and the bytes that they point into.
struct Chunk {
  std::string file;
  bool starts_file = false;
  std::vector<Record> records;
  std::shared_ptr<const std::string> bytes;
};

// Streams RPSL text of any size in bounded memory. Not thread-safe.
class Reader {
 public:
  // `path` may be gzip or UTF-16; `-` is standard input.
  static absl::StatusOr<Reader> Open(const std::string& path);

  // `input` gives decoded text.
  Reader(std::unique_ptr<Input> input, std::string file)
      : input_(std::move(input)), file_(std::move(file)) {}

  // From one to `most` records, as soon as one is whole; none at the end. A server's error, or
  // packed data after the text, is an error: objects would be missing.
  absl::StatusOr<Chunk> Next(size_t most);

 private:
  absl::Status Refill();
  absl::Status CheckWhole(const Record& record) const;

  std::unique_ptr<Input> input_;
  std::string file_;
  std::shared_ptr<const std::string> bytes_;
  string_view unread_;
  bool at_end_ = false;
  bool started_ = false;
  bool has_nul_ = false;  // In `bytes_`. Without one, its objects are not searched for packed data.
  char eol_ = '\n';
  std::optional<Splitter> splitter_;  // Once the kind of line end is known.
};

}  // namespace rpslsig
