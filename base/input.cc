#include "base/input.h"

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <climits>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"

namespace rpslsig {
namespace {

constexpr size_t kChunk = size_t{64} << 10U;

class GzipInput final : public Input {
 public:
  GzipInput(std::unique_ptr<Input> packed, const std::string& name)
      : packed_(std::move(packed)), name_(Printable(name)) {
    if (inflateInit2(&stream_, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  }
  ~GzipInput() override { inflateEnd(&stream_); }

  absl::StatusOr<size_t> Read(char* buffer, size_t size) override {
    const auto room = static_cast<uInt>(std::min<size_t>(size, UINT_MAX));
    stream_.next_out = reinterpret_cast<Bytef*>(buffer);
    stream_.avail_out = room;
    while (stream_.avail_out == room) {
      if (stream_.avail_in == 0) {
        ASSIGN_OR_RETURN(stream_.avail_in, packed_->Read(chunk_.data(), chunk_.size()));
        stream_.next_in = reinterpret_cast<Bytef*>(chunk_.data());
        if (stream_.avail_in == 0 && !in_member_) return 0;
        if (stream_.avail_in == 0) return Invalid(name_, ": the gzip data is cut off");
      }
      if (!in_member_ && *stream_.next_in == 0) {  // Padding, which gzip ignores too.
        ++stream_.next_in;
        --stream_.avail_in;
        continue;
      }
      const int result = inflate(&stream_, Z_NO_FLUSH);
      in_member_ = result != Z_STREAM_END;
      if (result == Z_STREAM_END) {
        inflateReset(&stream_);
      } else if (result != Z_OK) {
        return Invalid(name_, ": the gzip data is damaged: ",
                       stream_.msg != nullptr ? stream_.msg : zError(result));
      }
    }
    return room - stream_.avail_out;
  }

 private:
  std::unique_ptr<Input> packed_;
  std::string name_;
  std::string chunk_ = std::string(kChunk, '\0');
  z_stream stream_{};
  bool in_member_ = false;
};

class Utf16Input final : public Input {
 public:
  Utf16Input(std::unique_ptr<Input> wide, bool big_endian, const std::string& name)
      : wide_(std::move(wide)), big_endian_(big_endian), name_(Printable(name)) {}

  absl::StatusOr<size_t> Read(char* buffer, size_t size) override {
    while (used_ == narrow_.size()) {
      ASSIGN_OR_RETURN(const size_t count, wide_->Append(pending_, kChunk));
      if (count == 0 && pending_.empty()) return 0;
      if (count == 0) return Invalid(name_, ":", line_, ": the UTF-16 text is cut off");
      RETURN_IF_ERROR(Convert());
    }
    const size_t count = narrow_.copy(buffer, size, used_);
    used_ += count;
    return count;
  }

 private:
  char32_t UnitAt(size_t at) const {
    const char32_t first = static_cast<unsigned char>(pending_[at]);
    const char32_t second = static_cast<unsigned char>(pending_[at + 1]);
    return big_endian_ ? first << 8U | second : second << 8U | first;
  }

  absl::Status Convert() {
    narrow_.clear();
    used_ = 0;
    size_t at = 0;
    for (; at + 2 <= pending_.size(); at += 2) {
      char32_t c = UnitAt(at);
      if (c >= 0xD800 && c <= 0xDFFF) {
        if (at + 4 > pending_.size()) break;
        at += 2;
        const char32_t low = UnitAt(at);
        if (c > 0xDBFF || low < 0xDC00 || low > 0xDFFF) {
          return Invalid(name_, ":", line_, ": the UTF-16 text has half of a surrogate pair");
        }
        c = 0x10000 + ((c - 0xD800) << 10U) + (low - 0xDC00);
      }
      if (c == '\n') ++line_;
      AppendUtf8(c, narrow_);
    }
    pending_.erase(0, at);
    return absl::OkStatus();
  }

  std::unique_ptr<Input> wide_;
  bool big_endian_;
  std::string name_;
  std::string pending_;
  std::string narrow_;
  size_t used_ = 0;
  uint64_t line_ = 1;
};

// The first bytes, enough to tell how the rest is packed and encoded. They stay in `input`.
absl::StatusOr<std::string> Peek(std::unique_ptr<Input>& input) {
  std::string head;
  // A pipe may have no more to give yet. Only a tar header is long, and it starts with a name.
  const auto enough = [&] {
    return head.size() == Packing::kHeadBytes ||
           (head.size() >= 4 && (absl::StrContains(head, '\n') || Packing::Of(head)));
  };
  size_t count = 1;
  while (count > 0 && !enough()) {
    ASSIGN_OR_RETURN(count, input->Append(head, Packing::kHeadBytes - head.size()));
  }
  input = StringInput(head, count > 0 ? std::move(input) : nullptr);
  return head;
}

// Without a byte-order mark, UTF-16 shows in two ASCII characters whose high byte is at `high`.
bool LooksLikeUtf16(string_view head, size_t high) {
  // 0x1E starts a JSON text sequence (RFC 7464).
  const auto is_text = [](char c) {
    return (c >= ' ' && c <= '~') || absl::StrContains("\r\n\x1e", c);
  };
  return head.size() == 4 && head[high] == 0 && head[high + 2] == 0 && is_text(head[1 - high]) &&
         is_text(head[3 - high]);
}

}  // namespace

absl::StatusOr<size_t> Input::Append(std::string& out, size_t size) {
  const size_t old_size = out.size();
  out.resize(old_size + size);
  absl::StatusOr<size_t> count = Read(&out[old_size], size);
  out.resize(old_size + count.value_or(0));
  return count;
}

absl::StatusOr<std::string> Input::ReadPast(size_t limit) {
  std::string bytes;
  for (size_t count = 1; count > 0 && bytes.size() <= limit;) {
    // Most keys are tiny, and a lot has thousands of them.
    ASSIGN_OR_RETURN(count, Append(bytes, std::clamp<size_t>(bytes.size(), 1024, kChunk)));
  }
  return bytes;
}

absl::Status CopyAll(Input& input, const Sink& sink) {
  std::string buffer(kChunk, '\0');
  while (true) {
    ASSIGN_OR_RETURN(const size_t count, input.Read(buffer.data(), buffer.size()));
    if (count == 0) return absl::OkStatus();
    RETURN_IF_ERROR(sink({buffer.data(), count}));
  }
}

absl::StatusOr<std::unique_ptr<Input>> OpenInput(const std::string& path) {
  ASSIGN_OR_RETURN(Descriptor file, path == "-"
                                        ? Descriptor(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0))
                                        : OpenFile(path, O_RDONLY));
  return InputFrom([fd = std::move(file), path](char* buffer, size_t size) {
    return ReadSome(fd.get(), buffer, size, path == "-" ? "standard input" : path.c_str());
  });
}

std::unique_ptr<Input> StringInput(std::string bytes, std::unique_ptr<Input> rest) {
  return InputFrom([head = std::move(bytes), tail = std::move(rest), used = size_t{0}](
                       char* buffer, size_t size) mutable -> absl::StatusOr<size_t> {
    if (used == head.size() && tail) return tail->Read(buffer, size);
    const size_t count = head.copy(buffer, size, used);
    used += count;
    return count;
  });
}

absl::StatusOr<Packing> PeekPacking(std::unique_ptr<Input>& input) {
  ASSIGN_OR_RETURN(const std::string head, Peek(input));
  return Packing::Of(head);
}

std::unique_ptr<Input> Gunzip(std::unique_ptr<Input> packed, const std::string& name) {
  return std::make_unique<GzipInput>(std::move(packed), name);
}

absl::Status TooDeeplyPacked(const std::string& name) {
  return Invalid(Printable(name), ": it is packed more than the limit of ", limits::kPackingLayers,
                 " times");
}

absl::StatusOr<std::unique_ptr<Input>> DecodeInput(std::unique_ptr<Input> input,
                                                   const std::string& name) {
  ASSIGN_OR_RETURN(std::string head, Peek(input));
  for (size_t layers = 1; const Packing packing = Packing::Of(head); ++layers) {
    if (packing.kind != Packing::Kind::kGzip) {
      return absl::UnimplementedError(
          absl::StrCat(Printable(name), ": it is ", packing.name, "; unpack it first"));
    }
    if (layers > limits::kPackingLayers) return TooDeeplyPacked(name);
    input = Gunzip(std::move(input), name);
    ASSIGN_OR_RETURN(head, Peek(input));
  }
  head.resize(std::min<size_t>(head.size(), 4));
  if (head == string_view("\xff\xfe\0\0", 4) || head == string_view("\0\0\xfe\xff", 4)) {
    return Invalid(Printable(name), ": the text is UTF-32; save it as UTF-8");
  }
  const bool big_endian = absl::StartsWith(head, "\xfe\xff") || LooksLikeUtf16(head, 0);
  if (big_endian || absl::StartsWith(head, "\xff\xfe") || LooksLikeUtf16(head, 1)) {
    input = std::make_unique<Utf16Input>(std::move(input), big_endian, name);
    ASSIGN_OR_RETURN(head, Peek(input));
  }
  if (absl::StartsWith(head, "\xef\xbb\xbf")) RETURN_IF_ERROR(input->Append(head, 3).status());
  return input;
}

absl::StatusOr<std::string> DecodeText(std::string bytes, const std::string& name, size_t limit) {
  ASSIGN_OR_RETURN(const std::unique_ptr<Input> input,
                   DecodeInput(StringInput(std::move(bytes)), name));
  ASSIGN_OR_RETURN(const std::string text, input->ReadPast(limit));
  if (text.size() > limit) return TooLarge(name, limit);
  return absl::StrReplaceAll(text, {{"\r\n", "\n"}, {"\r", "\n"}});
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path, size_t limit) {
  ASSIGN_OR_RETURN(std::string bytes, ReadFile(path, limit));
  return DecodeText(std::move(bytes), path, limit);
}

}  // namespace rpslsig
