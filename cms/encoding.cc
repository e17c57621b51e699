#include "cms/encoding.h"

#include <cstring>

#include "base/text.h"

namespace rpslsig::cms {
namespace {

constexpr size_t kLongestCharacter = 4;

// Sixteen bytes that the processor handles at once. Comparing gives all ones where true.
using Block = unsigned char __attribute__((vector_size(16)));

Block BlockAt(const char* bytes) {
  Block block;
  std::memcpy(&block, bytes, sizeof block);
  return block;
}

// Judges each byte by the three before it (RFC 3629, section 4), without a branch.
bool FitsWhatPrecedes(const char* bytes) {
  const Block own = BlockAt(bytes);
  const Block last = BlockAt(bytes - 1);
  const auto must_continue =
      (last >= 0xC0) | (BlockAt(bytes - 2) >= 0xE0) | (BlockAt(bytes - 3) >= 0xF0);
  const auto low = own < 0xA0;
  const auto lowest = own < 0x90;
  const auto wrong = (must_continue ^ ((own & 0xC0) == 0x80)) | ((own & 0xFE) == 0xC0) |
                     (own > 0xF4) | ((last == 0xE0) & low) | ((last == 0xED) & ~low) |
                     ((last == 0xF0) & lowest) | ((last == 0xF4) & ~lowest);
  uint64_t halves[2];
  std::memcpy(halves, &wrong, sizeof halves);
  return (halves[0] | halves[1]) == 0;
}

// From `start`, which follows three bytes or more of whole characters, to the start of a character
// that is near the first fault or the end.
size_t SkipUtf8(string_view bytes, size_t start) {
  size_t end = start;
  while (end + sizeof(Block) <= bytes.size() && FitsWhatPrecedes(bytes.data() + end)) {
    end += sizeof(Block);
  }
  while (end > start) {
    --end;
    if ((static_cast<unsigned char>(bytes[end]) & 0xC0U) != 0x80) break;
  }
  return end;
}

absl::Status NotUtf8(string_view cause) {
  return absl::FailedPreconditionError(absl::StrCat("not UTF-8: ", cause));
}

}  // namespace

absl::Status EncodingCheck::CheckStart() const {
  if (start_ == "\x1f\x8b") return NotUtf8("it is packed with gzip");
  // Without its mark, Western text in UTF-16 is well-formed UTF-8 full of NULs.
  if (start_ == "\xff\xfe" || start_ == "\xfe\xff" ||
      (start_.size() == 2 && (start_[0] == '\0') != (start_[1] == '\0'))) {
    return NotUtf8("it starts as UTF-16 does");
  }
  return absl::OkStatus();
}

absl::Status EncodingCheck::Scan(string_view& bytes, bool last) {
  size_t done = 0;
  while (true) {
    if (ascii_) {
      done = CountLeadingAscii(bytes);
    } else if (done >= kLongestCharacter - 1) {
      done = SkipUtf8(bytes, done);
    }
    const size_t length = Utf8CharacterLength(bytes.substr(done));
    if (length == 0) break;
    ascii_ = false;
    done += length;
  }
  offset_ += done;
  bytes.remove_prefix(done);
  if (bytes.empty() || (!last && bytes.size() < kLongestCharacter)) return absl::OkStatus();
  return NotUtf8(absl::StrCat("byte 0x", Hex(bytes.substr(0, 1)), " at offset ", offset_));
}

absl::Status EncodingCheck::Update(string_view bytes) {
  if (start_.size() < 2) {
    absl::StrAppend(&start_, bytes.substr(0, 2 - start_.size()));
    RETURN_IF_ERROR(CheckStart());
  }
  for (; !rest_.empty() && !bytes.empty(); bytes.remove_prefix(1)) {
    rest_ += bytes[0];
    string_view joined = rest_;
    RETURN_IF_ERROR(Scan(joined, false));
    rest_.erase(0, rest_.size() - joined.size());
  }
  RETURN_IF_ERROR(Scan(bytes, false));
  absl::StrAppend(&rest_, bytes);
  return absl::OkStatus();
}

absl::Status EncodingCheck::Finish() {
  string_view rest = rest_;
  return Scan(rest, true);
}

}  // namespace rpslsig::cms
