// What must hold before changes may be applied to the objects that came before them.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "mirror/input/nrtm4.h"

namespace rpslsig::mirror {

// One for all the files of a run. Not thread-safe.
class Sequence {
 public:
  explicit Sequence(std::function<void(string_view)> warn) : warn_(std::move(warn)) {}

  void StartText() {
    source_.reset();
    is_json_ = false;
  }
  // A delta must be the next after the file of its source that came before it.
  absl::Status StartNrtm4(const Nrtm4Header& header);

  // For a chunk whose changes are marked. Refuses NRTMv3 streams that go back in time or lie in a
  // dump, and confines each change to its stream's source.
  absl::Status Read(Chunk& chunk);

 private:
  absl::Status ReadStartLines(const Record& record);
  // `texts` holds what the record may then point to.
  void Confine(const std::string& file, Record& record, std::deque<std::string>& texts);

  std::function<void(string_view)> warn_;
  bool is_json_ = false;
  std::optional<std::string> source_;  // Of the stream being read, if this is one.
  std::string last_source_;            // Of the last NRTMv3 stream.
  uint64_t last_serial_ = 0;
  std::map<std::string, Nrtm4Header> latest_;  // By source.
  uint64_t foreign_ = 0;
};

}  // namespace rpslsig::mirror
