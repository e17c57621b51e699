// Holding, on disk, what is too large for memory.
#pragma once

#include <memory>
#include <string>

#include "base/file.h"
#include "base/input.h"

namespace rpslsig {

// $TMPDIR, or /tmp.
std::string TemporaryFolder();

// A file without a name, which goes when this does. Not thread-safe.
class ScratchFile {
 public:
  // Messages call it `name`, or else name the folder.
  static absl::StatusOr<ScratchFile> Create(const std::string& folder, std::string name = "");

  // Adds all of `bytes`, or none.
  absl::Status Append(string_view bytes);
  uint64_t size() const { return size_; }

  // From the start, with what is appended later too. This file must outlive the result.
  std::unique_ptr<Input> Read() const;

 private:
  ScratchFile(Descriptor fd, std::string name) : fd_(std::move(fd)), name_(std::move(name)) {}

  Descriptor fd_;
  std::string name_;
  uint64_t size_ = 0;
};

// pread(2): at least one byte, or 0 at the end.
absl::StatusOr<size_t> ReadAt(int fd, uint64_t offset, char* buffer, size_t size, string_view name);

}  // namespace rpslsig
