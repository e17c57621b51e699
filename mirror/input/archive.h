// Unpacks what a mirror receives: gzip, bzip2, xz, zstd, tar and zip, also one inside another.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/input.h"

namespace rpslsig::mirror {

struct Member {
  std::string name;             // `a.tar.gz(a.db)` for a file of an archive.
  std::unique_ptr<Input> text;  // As DecodeInput gives it.
};

// Streams. Data that is cut off, damaged or followed by other data ends in an error. Not
// thread-safe.
class Unpacker {
 public:
  // `warn` may be empty.
  Unpacker(std::unique_ptr<Input> input, std::string name, std::function<void(string_view)> warn);
  ~Unpacker();

  // Each file of an archive in turn, or else the input itself, and then nothing. A member is good
  // until the next call.
  absl::StatusOr<std::optional<Member>> Next();
  // Whether the last member was a file of an archive.
  bool in_archive() const { return !archives_.empty(); }

 private:
  class Layer;
  struct Packed {
    std::unique_ptr<Input> input;
    std::string name;
    size_t depth = 0;
  };
  struct OpenArchive {
    std::shared_ptr<Layer> layer;
    size_t depth;
  };

  // Nothing if it turns out to be an archive, which is then open.
  absl::StatusOr<std::optional<Member>> Unpack(Packed packed);

  Packed first_;
  std::function<void(string_view)> warn_;
  std::vector<OpenArchive> archives_;  // The innermost last.
};

// The text of the only member. It ends in an error if there is a second.
absl::StatusOr<std::unique_ptr<Input>> UnpackOne(std::unique_ptr<Input> input,
                                                 const std::string& name);

}  // namespace rpslsig::mirror
