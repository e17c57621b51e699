// NRTMv4 snapshot and delta files (draft-ietf-grow-nrtm-v4, 7.3 and 8.3).
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/input.h"
#include "mirror/input/json_fields.h"
#include "rpsl/reader.h"

namespace rpslsig::mirror {

// Starts each record of a JSON text sequence (RFC 7464).
inline constexpr char kRecordSeparator = '\x1e';

struct Nrtm4Header {
  bool delta = false;
  std::string source;  // In upper case.
  std::string session;
  uint64_t version = 0;
};

// Streams a file of any size in bounded memory. Not thread-safe.
class Nrtm4Reader {
 public:
  // `input` starts with the record separator, which is on `line`. Reads the header.
  static absl::StatusOr<Nrtm4Reader> Open(std::unique_ptr<Input> input, std::string file,
                                          uint64_t line);

  const Nrtm4Header& header() const { return header_; }

  // The objects of the next few records, each with its record's line; none at the end. A deletion
  // is an object with just its key and source.
  absl::StatusOr<Chunk> Next();

 private:
  Nrtm4Reader(std::unique_ptr<Input> input, std::string file, uint64_t line)
      : input_(std::move(input)), file_(std::move(file)), line_(line), next_line_(line) {}

  // Nothing at the end.
  absl::StatusOr<std::optional<JsonFields>> NextRecord();
  absl::StatusOr<string_view> NextText();
  absl::StatusOr<Record::Change> AppendObject(const JsonFields& fields, std::string& out) const;

  std::unique_ptr<Input> input_;
  std::string file_;
  Nrtm4Header header_;
  std::string buffer_;
  size_t used_ = 0;
  bool at_end_ = false;
  uint64_t records_ = 0;  // After the header.
  uint64_t line_;
  uint64_t next_line_;
};

}  // namespace rpslsig::mirror
