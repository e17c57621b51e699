#include "base/packing.h"

#include <algorithm>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace rpslsig {
namespace {

using enum Packing::Kind;

struct Magic {
  string_view bytes;
  Packing packing;
};

constexpr Packing kZipArchive = {kZip, "a zip archive"};
constexpr Packing kCpioArchive = {kOther, "a cpio archive"};

constexpr Magic kMagics[] = {
    {"\x1f\x8b", {kGzip, "packed with gzip"}},
    {{"\xfd\x37zXZ\0", 6}, {kXz, "packed with xz"}},
    {"\x28\xb5\x2f\xfd", {kZstd, "packed with zstd"}},
    {"\x50\x2a\x4d\x18", {kZstd, "packed with zstd"}},  // pzstd starts with a frame to skip.
    {"PK\x03\x04", kZipArchive},
    {"PK\x05\x06", kZipArchive},
    {"PK\x07\x08", {kOther, "a part of a split zip archive"}},
    {"\x1f\x9d", {kOther, "packed with compress"}},
    {"\x04\x22\x4d\x18", {kOther, "packed with lz4"}},
    {"\x02\x21\x4c\x18", {kOther, "packed with lz4"}},
    {"LZIP\x01", {kOther, "packed with lzip"}},
    {{"\x5d\0\0", 3}, {kOther, "packed with lzma"}},
    {{"\x89LZO\0", 5}, {kOther, "packed with lzop"}},
    {"7z\xbc\xaf\x27\x1c", {kOther, "a 7-Zip archive"}},
    {"Rar!\x1a\x07", {kOther, "a RAR archive"}},
    {{"MSCF\0\0\0\0", 8}, {kOther, "a cabinet archive"}},
    {"!<arch>\n", {kOther, "an ar archive"}},
};

// The letters alone could start a passphrase, so the mark of the first block must follow.
bool IsBzip2(string_view head) {
  return head.size() >= 10 && absl::StartsWith(head, "BZh") &&
         (head.substr(4, 6) == "1AY&SY" || head.substr(4, 6) == "\x17\x72\x45\x38\x50\x90");
}

// Digits, and then a name that ends in a NUL; or the binary form, whose mode is that of a file.
bool IsCpio(string_view head) {
  constexpr size_t kDigits = 76;
  if (absl::StartsWith(head, "\xc7\x71")) return absl::StrContains(head.substr(0, 26), '\0');
  return absl::StartsWith(head, "07070") && absl::StrContains(head, '\0') &&
         std::ranges::all_of(head.substr(0, kDigits), absl::ascii_isxdigit);
}

// The oldest form has no magic, only its checksum.
bool IsTar(string_view head) {
  constexpr size_t kSumAt = 148;
  constexpr size_t kSumBytes = 8;
  constexpr size_t kMagicAt = 257;
  if (head.size() <= kMagicAt || !absl::StrContains(head.substr(kSumAt, kSumBytes), '\0'))
    return false;
  if (head.substr(kMagicAt, 5) == "ustar") return true;
  unsigned long sum = ' ' * kSumBytes;
  for (size_t i = 0; i < head.size(); ++i)
    sum += i - kSumAt < kSumBytes ? 0 : static_cast<unsigned char>(head[i]);
  return std::strtoul(std::string(head.substr(kSumAt, kSumBytes)).c_str(), nullptr, 8) == sum;
}

}  // namespace

Packing Packing::Of(string_view head) {
  head = head.substr(0, kHeadBytes);
  if (IsTar(head)) return {kTar, "a tar archive"};
  if (IsBzip2(head)) return {kBzip2, "packed with bzip2"};
  if (IsCpio(head)) return kCpioArchive;
  for (const Magic& magic : kMagics) {
    if (absl::StartsWith(head, magic.bytes)) return magic.packing;
  }
  return {};
}

string_view WithoutPackingSuffix(string_view file_name) {
  for (const string_view suffix :
       {".gz", ".bz2", ".xz", ".zst", ".zip", ".7z", ".tgz", ".tbz2", ".txz", ".tar"}) {
    if (absl::EndsWithIgnoreCase(file_name, suffix)) file_name.remove_suffix(suffix.size());
  }
  return file_name;
}

}  // namespace rpslsig
