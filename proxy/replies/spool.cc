#include "proxy/replies/spool.h"

#include "base/limits.h"

namespace rpslsig::proxy {

SpoolBudget::Blocks SpoolBudget::Borrow(size_t count) {
  constexpr size_t kMostBlocks = limits::kSpoolMemoryBytes / limits::kHeldBytes;
  const std::lock_guard lock(mutex_);
  Blocks blocks;
  if (count > free_.size() + kMostBlocks - made_) return blocks;
  for (; free_.size() < count; ++made_) free_.emplace_back().reserve(limits::kHeldBytes);
  for (; count > 0; --count) blocks.splice(blocks.end(), free_, free_.begin());
  return blocks;
}

void SpoolBudget::Return(Blocks blocks) {
  for (std::string& block : blocks) block.clear();
  const std::lock_guard lock(mutex_);
  free_.splice(free_.begin(), blocks);
}

Spool::~Spool() {
  budget_.used -= in_blocks_;
  if (!blocks_.empty()) budget_.Return(std::move(blocks_));
  DropFile();
}

absl::Status Spool::Append(string_view bytes) {
  if (bytes.empty()) return absl::OkStatus();
  if (!file_ && in_blocks_ == 0 && size() + bytes.size() <= limits::kHeldBytes) {
    front_.erase(0, std::exchange(taken_, 0)).append(bytes.data(), bytes.size());
    return absl::OkStatus();
  }
  const uint64_t limit = budget_.limit;
  absl::Status status;
  if (budget_.used.fetch_add(bytes.size()) + bytes.size() > limit) {
    status = absl::ResourceExhaustedError(
        absl::StrCat("replies that wait have reached spool-size, ", limit, " bytes"));
  } else if (file_ || !WriteToBlocks(bytes)) {
    status = WriteToFile(bytes);
  }
  if (!status.ok()) budget_.used -= bytes.size();
  return status;
}

bool Spool::WriteToBlocks(string_view bytes) {
  const size_t room = blocks_.empty() ? 0 : limits::kHeldBytes - blocks_.back().size();
  const string_view start = bytes.substr(0, room);
  string_view rest = bytes.substr(start.size());
  SpoolBudget::Blocks more =
      budget_.Borrow((rest.size() + limits::kHeldBytes - 1) / limits::kHeldBytes);
  if (more.empty() && !rest.empty()) return false;
  if (!start.empty()) blocks_.back().append(start.data(), start.size());
  for (std::string& block : more) {
    block.append(rest.data(), std::min(rest.size(), limits::kHeldBytes));
    rest.remove_prefix(block.size());
  }
  blocks_.splice(blocks_.end(), more);
  in_blocks_ += bytes.size();
  return true;
}

absl::Status Spool::WriteToFile(string_view bytes) {
  if (file_) return file_->Append(bytes);
  ASSIGN_OR_RETURN(ScratchFile file,
                   ScratchFile::Create(TemporaryFolder(), "the spool in $TMPDIR"));
  RETURN_IF_ERROR(file.Append(bytes));
  reader_ = file_.emplace(std::move(file)).Read();
  return absl::OkStatus();
}

absl::StatusOr<string_view> Spool::Peek() {
  if (taken_ == front_.size() && !blocks_.empty()) {
    SpoolBudget::Blocks first;
    first.splice(first.end(), blocks_, blocks_.begin());
    front_.swap(first.front());
    first.front().reserve(limits::kHeldBytes);
    budget_.Return(std::move(first));
    taken_ = 0;
    in_blocks_ -= front_.size();
    budget_.used -= front_.size();
  } else if (taken_ == front_.size() && file_) {
    taken_ = 0;
    front_.clear();
    ASSIGN_OR_RETURN(const size_t size,
                     reader_->Append(front_, std::min<uint64_t>(limits::kHeldBytes, in_file())));
    if (size == 0) return absl::DataLossError("the spool's file is cut off");
    read_ += size;
    if (in_file() == 0) DropFile();
  }
  return string_view(front_).substr(taken_);
}

void Spool::DropFile() {
  if (file_) budget_.used -= file_->size();
  read_ = 0;
  file_.reset();
}

}  // namespace rpslsig::proxy
