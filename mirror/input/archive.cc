#include "mirror/input/archive.h"

#include <archive.h>
#include <archive_entry.h>

#include "absl/strings/ascii.h"
#include "base/limits.h"
#include "base/openssl.h"
#include "base/text.h"

namespace rpslsig::mirror {
namespace {

constexpr size_t kBlockBytes = size_t{64} << 10;
constexpr size_t kZipEndBytes = 22;
constexpr size_t kZipTailBytes = kZipEndBytes + UINT16_MAX;  // With the longest comment.

uint64_t LittleEndian(string_view bytes) {
  uint64_t value = 0;
  for (size_t i = bytes.size(); i-- > 0;) value = value << 8 | static_cast<unsigned char>(bytes[i]);
  return value;
}

// Whether the last record of `size` bytes, which end in `tail`, closes the archive that they start
// with. It counts the entries, and tells where their directory lies, just before itself
// (APPNOTE.TXT, 4.3.16).
bool EndsZip(string_view tail, uint64_t size, uint64_t entries) {
  constexpr uint64_t kZip64Bytes = 56 + 20;
  const size_t at = tail.rfind("PK\x05\x06");
  if (at == string_view::npos || tail.size() - at < kZipEndBytes) return false;
  const string_view end = tail.substr(at);
  const string_view after = end.substr(kZipEndBytes);
  const size_t comment = LittleEndian(end.substr(20, 2));
  if (after.size() < comment || after.find_first_not_of('\0', comment) != string_view::npos)
    return false;
  const uint64_t counted = LittleEndian(end.substr(10, 2));
  if (counted != entries && counted != UINT16_MAX) return false;
  const uint64_t directory = LittleEndian(end.substr(16, 4));
  const uint64_t gap = size - end.size() - directory - LittleEndian(end.substr(12, 4));
  return gap == 0 || gap == kZip64Bytes || directory == UINT32_MAX;
}

}  // namespace

// One compression or archive, read by libarchive. That library is content with a tar archive that
// stops between two files, a zip archive with a spoilt header, and any data after the end, so those
// are checked here.
class Unpacker::Layer {
 public:
  Layer(std::unique_ptr<Input> input, std::string name, Packing packing)
      : input_(std::move(input)), name_(std::move(name)), packing_(packing) {}

  absl::Status Open() {
    if (!reader_) throw std::bad_alloc();
    // With a warning, libarchive would run a program for the work.
    if (Support() != ARCHIVE_OK) return Fault("which this machine's libarchive cannot read");
    return archive_read_open(reader_.get(), this, nullptr, Supply, nullptr) == ARCHIVE_OK
               ? absl::OkStatus()
               : Damage();
  }

  // Null at the end. A compression has at most one.
  absl::StatusOr<archive_entry*> NextEntry() {
    archive_entry* entry = nullptr;
    const int result = archive_read_next_header(reader_.get(), &entry);
    // A warning is for a name that the locale cannot hold, or the like.
    if (result == ARCHIVE_OK || result == ARCHIVE_WARN) {
      ++entries_;
      return entry;
    }
    RETURN_IF_ERROR(result == ARCHIVE_EOF ? CheckEnd() : Damage());
    return nullptr;
  }

  absl::StatusOr<size_t> Read(char* buffer, size_t size) {
    if (ended_) return 0;
    const la_ssize_t count = archive_read_data(reader_.get(), buffer, size);
    if (count < 0) return Damage();
    if (count == 0 && !is_archive()) RETURN_IF_ERROR(CheckEnd());
    return count;
  }

  static std::unique_ptr<Input> EntryOf(std::shared_ptr<Layer> layer) {
    return InputFrom([from = std::move(layer)](char* to, size_t n) { return from->Read(to, n); });
  }

  bool is_archive() const {
    return packing_.kind == Packing::Kind::kTar || packing_.kind == Packing::Kind::kZip;
  }

  std::string NameOf(archive_entry* entry) const {
    const char* path = archive_entry_pathname(entry);
    if (path == nullptr) path = archive_entry_pathname_utf8(entry);
    return absl::StrCat(name_, "(", string_view(path != nullptr ? path : "?").substr(0, 256), ")");
  }

 private:
  int Support() {
    archive* const reader = reader_.get();
    if (packing_.kind == Packing::Kind::kZip)
      return archive_read_support_format_zip_streamable(reader);
    if (packing_.kind == Packing::Kind::kTar) {
      archive_read_support_format_tar(reader);
      return archive_read_set_format_option(reader, "tar", "read_concatenated_archives", "1");
    }
    archive_read_support_format_raw(reader);
    archive_read_support_format_empty(reader);
    if (packing_.kind == Packing::Kind::kBzip2) return archive_read_support_filter_bzip2(reader);
    if (packing_.kind == Packing::Kind::kXz) return archive_read_support_filter_xz(reader);
    return archive_read_support_filter_zstd(reader);
  }

  static la_ssize_t Supply(archive* /*reader*/, void* self, const void** bytes) {
    Layer& layer = *static_cast<Layer*>(self);
    const bool good = layer.ReadBlock().ok();
    *bytes = layer.block_.data();
    return good ? static_cast<la_ssize_t>(layer.block_.size()) : -1;
  }

  const absl::Status& ReadBlock() {
    block_.clear();
    if (input_status_.ok() && !drained_)
      input_status_ = input_->Append(block_, kBlockBytes).status();
    drained_ = block_.empty();
    supplied_ += std::ssize(block_);
    if (packing_.kind == Packing::Kind::kZip) {
      tail_.erase(0, tail_.size() - std::min(tail_.size(), kZipTailBytes));
      tail_ += block_;
    }
    return input_status_;
  }

  absl::Status CheckEnd() {
    ended_ = true;
    const int64_t used = archive_filter_bytes(reader_.get(), -1);
    const bool has_end_mark = used > archive_read_header_position(reader_.get());
    const bool is_zip = packing_.kind == Packing::Kind::kZip;
    while (!drained_ && (is_zip || used == supplied_)) ReadBlock().IgnoreError();
    RETURN_IF_ERROR(input_status_);
    if (is_zip ? !EndsZip(tail_, supplied_, entries_) : used != supplied_)
      return Fault("and is cut off, damaged or followed by other data");
    if (packing_.kind == Packing::Kind::kTar && !has_end_mark) return Fault("and is cut off");
    return absl::OkStatus();
  }

  absl::Status Damage() const {
    RETURN_IF_ERROR(input_status_);
    const char* why = archive_error_string(reader_.get());
    return Fault(absl::StrCat("and is cut off, damaged or encrypted", why != nullptr ? ": " : "",
                              Printable(absl::StripAsciiWhitespace(why != nullptr ? why : ""))));
  }

  absl::Status Fault(string_view what) const {
    return Invalid(Printable(name_), ": it is ", packing_.name, ", ", what);
  }

  const std::unique_ptr<Input> input_;
  const std::string name_;
  const Packing packing_;
  std::string block_;
  std::string tail_;  // Of a zip archive.
  int64_t supplied_ = 0;
  uint64_t entries_ = 0;
  bool drained_ = false;
  bool ended_ = false;
  absl::Status input_status_;  // Of `input_`.
  const Handle<archive, archive_read_free> reader_{archive_read_new()};
};

Unpacker::Unpacker(std::unique_ptr<Input> input, std::string name,
                   std::function<void(string_view)> warn)
    : first_{std::move(input), std::move(name)}, warn_(std::move(warn)) {}

Unpacker::~Unpacker() = default;

absl::StatusOr<std::optional<Member>> Unpacker::Next() {
  std::optional<Member> member;
  if (first_.input) {
    ASSIGN_OR_RETURN(member, Unpack(std::move(first_)));
  }
  while (!member && !archives_.empty()) {
    const auto [layer, depth] = archives_.back();
    ASSIGN_OR_RETURN(archive_entry* const entry, layer->NextEntry());
    if (entry == nullptr) {
      archives_.pop_back();
    } else if (archive_entry_filetype(entry) == AE_IFREG) {
      ASSIGN_OR_RETURN(member, Unpack({Layer::EntryOf(layer), layer->NameOf(entry), depth}));
    } else if (archive_entry_filetype(entry) == AE_IFLNK && warn_) {
      warn_(Printable(layer->NameOf(entry)) + " is a symbolic link, and is not followed");
    }
  }
  return member;
}

absl::StatusOr<std::optional<Member>> Unpacker::Unpack(Packed packed) {
  auto& [input, name, depth] = packed;
  while (true) {
    ASSIGN_OR_RETURN(const Packing packing, PeekPacking(input));
    if (!packing || packing.kind == Packing::Kind::kOther) break;
    if (++depth > limits::kPackingLayers) return TooDeeplyPacked(name);
    // libarchive would not check gzip's checksum.
    if (packing.kind == Packing::Kind::kGzip) {
      input = Gunzip(std::move(input), name);
      continue;
    }
    auto layer = std::make_shared<Layer>(std::move(input), name, packing);
    RETURN_IF_ERROR(layer->Open());
    if (layer->is_archive()) {
      archives_.push_back({std::move(layer), depth});
      return std::nullopt;
    }
    RETURN_IF_ERROR(layer->NextEntry().status());
    input = Layer::EntryOf(std::move(layer));
  }
  ASSIGN_OR_RETURN(input, DecodeInput(std::move(input), name));
  return Member{std::move(name), std::move(input)};
}

absl::StatusOr<std::unique_ptr<Input>> UnpackOne(std::unique_ptr<Input> input,
                                                 const std::string& name) {
  auto all = std::make_unique<Unpacker>(std::move(input), name, nullptr);
  ASSIGN_OR_RETURN(std::optional<Member> first, all->Next());
  if (!first) return Invalid(Printable(name), ": the archive holds no file");
  return InputFrom([rest = std::move(all), text = std::move(first->text)](
                       char* buffer, size_t size) -> absl::StatusOr<size_t> {
    ASSIGN_OR_RETURN(const size_t count, text->Read(buffer, size));
    if (count > 0) return count;
    ASSIGN_OR_RETURN(const std::optional<Member> second, rest->Next());
    if (second) return Invalid(Printable(second->name), ": the archive holds more than one file");
    return 0;
  });
}

}  // namespace rpslsig::mirror
