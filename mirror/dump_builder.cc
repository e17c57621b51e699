#include "mirror/dump_builder.h"

#include <cstring>

#include "base/limits.h"

namespace rpslsig::mirror {
namespace {

constexpr size_t kBufferBytes = size_t{256} << 10;

// Stands before each object in the scratch file.
struct Label {
  uint64_t high;
  uint64_t low;
  uint64_t size;
};

}  // namespace

absl::Status DumpBuilder::Add(const Filtered& object) {
  const ObjectId id = object.id;
  const std::string& text = object.text;
  has_sourceless_ = has_sourceless_ || id == object.sourceless;
  const Label label{absl::Uint128High64(id), absl::Uint128Low64(id), text.size()};
  unwritten_.append(reinterpret_cast<const char*>(&label), sizeof label);
  unwritten_.append(text.data(), text.size());
  ++added_;
  if (unwritten_.size() < kBufferBytes) return absl::OkStatus();
  RETURN_IF_ERROR(scratch_.Append(unwritten_));
  unwritten_.clear();
  return absl::OkStatus();
}

absl::Status DumpBuilder::Withdraw(const Filtered& object) {
  const auto withdraw = [&](ObjectId id) {
    return withdrawn_.insert_or_assign({absl::Uint128High64(id), absl::Uint128Low64(id)}, added_)
        .second;
  };
  if (withdraw(object.id)) ++changed_;
  if (has_sourceless_ && object.sourceless) withdraw(*object.sourceless);
  if (changed_ <= limits::kChangedObjects) return absl::OkStatus();
  return Invalid("the changes touch more than the limit of ", limits::kChangedObjects,
                 " objects; start from a newer dump or snapshot");
}

absl::StatusOr<uint64_t> DumpBuilder::Finish(const Sink& sink) {
  RETURN_IF_ERROR(scratch_.Append(unwritten_));
  std::string pending;
  std::string out;
  uint64_t index = 0;
  uint64_t written = 0;
  RETURN_IF_ERROR(CopyAll(*scratch_.Read(), [&](string_view piece) {
    pending.append(piece.data(), piece.size());
    out.clear();
    size_t at = 0;
    for (Label label{}; pending.size() - at >= sizeof label; ++index) {
      std::memcpy(&label, &pending[at], sizeof label);
      if (pending.size() - at - sizeof label < label.size) break;
      const auto found = withdrawn_.find({label.high, label.low});
      if (found == withdrawn_.end() || index >= found->second) {
        out.append(pending, at + sizeof label, label.size);
        ++written;
      }
      at += sizeof label + label.size;
    }
    pending.erase(0, at);
    return sink(out);
  }));
  return written;
}

}  // namespace rpslsig::mirror
