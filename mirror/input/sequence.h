// What must hold before changes may be applied to the objects that came before them.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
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
  // A delta must be the next after the file of its source that came before it. Returns false
  // for one that the snapshot already holds, as notification files list them.
  absl::StatusOr<bool> StartNrtm4(const Nrtm4Header& header);

  // For a chunk whose changes are marked. Refuses NRTMv3 streams that go back in time or lie in a
  // dump, and confines each change to its stream's source.
  absl::Status Read(Chunk& chunk);

 private:
  struct Followed {
    std::string session;
    uint64_t snapshot;  // Its version, or 0.
    uint64_t version;
  };

  absl::Status ReadStartLines(const Record& record);
  void Confine(const std::string& file, Record& record);

  std::function<void(string_view)> warn_;
  bool is_json_ = false;
  std::optional<std::string> source_;  // Of the stream being read, if this is one.
  std::string last_source_;            // Of the last NRTMv3 stream.
  uint64_t last_serial_ = 0;
  std::map<std::string, Followed> followed_;  // By NRTMv4 source.
  std::set<std::string> sources_;             // For records to point to.
  uint64_t foreign_ = 0;
};

}  // namespace rpslsig::mirror
