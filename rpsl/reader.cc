#include "rpsl/reader.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "base/limits.h"
#include "base/text.h"
#include "rpsl/server_remark.h"

namespace rpslsig {
namespace {

// Small enough that the chunks under way stay in the processor's cache.
constexpr size_t kReadBytes = size_t{48} << 10;

// `onward` starts with `line`. After text without a final newline, packed data starts in mid-line.
// It is looked for there only just before a NUL, which no stranger can get into a registry.
Packing PackingIn(string_view line, string_view onward) {
  constexpr size_t kReach = 128;
  if (const Packing packing = Packing::Of(onward)) return packing;
  const size_t nul = line.find('\0');
  if (nul == string_view::npos) return {};
  for (size_t at = nul - std::min(nul, kReach); at < nul; ++at) {
    const Packing packing = Packing::Of(onward.substr(at));
    if (packing && packing.kind != Packing::Kind::kOther) return packing;
  }
  return {};
}

}  // namespace

absl::StatusOr<Reader> Reader::Open(const std::string& path) {
  ASSIGN_OR_RETURN(std::unique_ptr<Input> input, OpenInput(path));
  ASSIGN_OR_RETURN(input, DecodeInput(std::move(input), path));
  return Reader(std::move(input), path);
}

absl::StatusOr<Chunk> Reader::Next(size_t most) {
  Chunk chunk{.file = file_, .starts_file = !std::exchange(started_, true)};
  while (true) {
    while (splitter_ && chunk.records.size() < most) {
      const std::optional<Record> record = splitter_->Take(unread_, at_end_);
      if (!record) break;
      if (!record->StartsObject() ? record->text.size() > 2 : has_nul_)
        RETURN_IF_ERROR(CheckWhole(*record));
      chunk.records.push_back(*record);
    }
    if (!chunk.records.empty() || at_end_) break;
    RETURN_IF_ERROR(Refill());
  }
  chunk.bytes = bytes_;
  return chunk;
}

absl::Status Reader::CheckWhole(const Record& record) const {
  const string_view all = *bytes_;
  uint64_t number = record.line;
  for (string_view rest = record.text; !rest.empty(); ++number) {
    const Line line = Line::First(rest, eol_);
    if (record.kind == Record::Kind::kFiller && RemarkIn(line.content) == ServerRemark::kError)
      return At(Place(file_, number), ServerFailure(line.content));
    const string_view onward = all.substr(rest.data() - all.data());
    if (const Packing packing = PackingIn(line.content, onward)) {
      return Invalid(Place(file_, number), ": what follows is ", packing.name,
                     "; give it as a file of its own");
    }
    rest.remove_prefix(line.size);
  }
  return absl::OkStatus();
}

absl::Status Reader::Refill() {
  // An unfinished record is scanned again from its start. Doubling keeps that linear.
  const size_t wanted = unread_.size() < kReadBytes ? 0 : 2 * unread_.size();
  auto bytes = std::make_shared<std::string>();
  bytes->reserve(std::max(unread_.size(), wanted) + kReadBytes);
  bytes->append(unread_.data(), unread_.size());
  do {
    ASSIGN_OR_RETURN(const size_t count, input_->Append(*bytes, kReadBytes));
    at_end_ = count == 0;
  } while (!at_end_ && bytes->size() < wanted);
  // A chunk may be held for long, and a pipe may have given only a little.
  if (bytes->size() < bytes->capacity() / 2) bytes->shrink_to_fit();
  unread_ = *bytes;
  bytes_ = std::move(bytes);

  has_nul_ = absl::StrContains(unread_, '\0');
  const bool has_lf = absl::StrContains(unread_, '\n');
  if (!splitter_ && (has_lf || at_end_ || unread_.size() > limits::kObjectBytes)) {
    eol_ = !has_lf && absl::StrContains(unread_, '\r') ? '\r' : '\n';
    splitter_.emplace(Splitter::Origin::kFile, eol_);
  }
  if (eol_ == '\r' && has_lf) {
    return Invalid(Printable(file_), ": its lines end in CR for more than ",
                   limits::kObjectBytes / limits::kMegabyte,
                   " MB, then in LF; convert it to one kind");
  }
  return absl::OkStatus();
}

}  // namespace rpslsig
