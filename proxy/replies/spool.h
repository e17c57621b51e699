#pragma once

#include <atomic>
#include <list>
#include <mutex>
#include <optional>
#include <string>

#include "base/scratch_file.h"

namespace rpslsig::proxy {

// The space that all spools share. Thread-safe.
class SpoolBudget {
 public:
  using Blocks = std::list<std::string>;

  // That many empty blocks with room for limits::kHeldBytes, or none. They are used again and
  // again, since fresh pages cost as much as a file does.
  Blocks Borrow(size_t count);
  void Return(Blocks blocks);

  std::atomic<uint64_t> limit = 0;
  std::atomic<uint64_t> used = 0;

 private:
  std::mutex mutex_;
  Blocks free_;
  size_t made_ = 0;
};

// A queue of bytes. Past the first limits::kHeldBytes they count against the budget, and are in its
// blocks or else in a file without a name in $TMPDIR. Not thread-safe.
class Spool {
 public:
  explicit Spool(SpoolBudget& budget) : budget_(budget) {}
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;
  ~Spool();

  uint64_t size() const { return front_.size() - taken_ + in_blocks_ + in_file(); }
  bool empty() const { return size() == 0; }

  // Adds all of `bytes` or, if the budget or the disk is used up, none.
  absl::Status Append(string_view bytes);

  // The first bytes: at least one, unless it is empty. Valid until the next Append or Peek.
  absl::StatusOr<string_view> Peek();
  void Consume(size_t size) { taken_ += size; }

 private:
  uint64_t in_file() const { return file_ ? file_->size() - read_ : 0; }
  bool WriteToBlocks(string_view bytes);
  absl::Status WriteToFile(string_view bytes);
  void DropFile();

  SpoolBudget& budget_;
  std::string front_;
  size_t taken_ = 0;
  SpoolBudget::Blocks blocks_;
  uint64_t in_blocks_ = 0;
  std::optional<ScratchFile> file_;
  std::unique_ptr<Input> reader_;
  uint64_t read_ = 0;
};

}  // namespace rpslsig::proxy
