#include "openpgp/armor.h"

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/pem.h"
#include "base/text.h"
#include "openpgp/wire.h"

namespace rpslsig::openpgp {
namespace {

constexpr string_view kBegin = "-----BEGIN PGP ";
constexpr string_view kEnd = "-----END PGP ";

// RFC 4880, 6.1.
std::string Checksum(string_view bytes) {
  uint32_t crc = 0xB704CE;
  for (const char c : bytes) {
    crc ^= uint32_t{static_cast<unsigned char>(c)} << 16U;
    for (int bit = 0; bit < 8; ++bit) crc = (crc << 1U) ^ ((crc & 0x800000U) != 0 ? 0x1864CFBU : 0);
  }
  return Base64Encode(Number(crc, 3));
}

bool HasBinary(string_view line) {
  return std::ranges::any_of(line, [](unsigned char c) { return c < '\t'; });
}

// What is appended to a file in UTF-16 reads as a long last line of CJK, with no line end.
bool IsMisreadTail(string_view text) {
  constexpr size_t kLongerThanASignOff = 60;
  const string_view line = text.substr(text.rfind('\n') + 1);
  const size_t wide = std::ranges::count_if(line, [](unsigned char c) { return c >= 0x80; });
  return wide > kLongerThanASignOff && 2 * wide > line.size();
}

// Takes the lines of armor one by one.
class Reader {
 public:
  absl::Status Read(string_view line) {
    if (!label_) return ReadOutside(line);
    if (absl::ConsumePrefix(&line, kEnd) && line == *label_) return EndBlock();
    if (absl::StartsWith(line, "-") || absl::EndsWith(line, "-----")) {
      if (!absl::StrContains(line, ':')) return Invalid("expected ", Quoted(EndLine()));
    }
    if (base64_.empty() && absl::StrContains(line, ':')) return absl::OkStatus();  // A header.
    if (line.size() == 5 && line[0] == '=') {
      checksum_ = std::string(line.substr(1));
    } else {
      absl::StrAppend(&base64_, line);
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> Finish() {
    if (label_) return Invalid("cut off before ", Quoted(EndLine()));
    if (bytes_.empty()) return Invalid("the armor block is empty");
    return std::move(bytes_);
  }

 private:
  std::string EndLine() const { return absl::StrCat(kEnd, *label_); }

  absl::Status ReadOutside(string_view line) {
    if (absl::ConsumePrefix(&line, kBegin)) {
      if (!absl::EndsWith(line, "-----")) return Invalid("the BEGIN line must end in '-----'");
      label_ = std::string(line);
    } else if (absl::StrContains(line, kBegin) || absl::StrContains(line, kEnd)) {
      return Invalid(Quoted(line),
                     " does not begin an armor block; remove what precedes "
                     "'-----BEGIN' on its line");
    } else if (HasBinary(line)) {
      return Invalid("binary data among text; a file must be all binary or all armored");
    }
    return absl::OkStatus();
  }

  absl::Status EndBlock() {
    const std::optional<std::string> bytes = Base64Decode(base64_);
    if (!bytes) return Invalid("the armor block that ends here is not base64");
    if (!checksum_.empty() && checksum_ != Checksum(*bytes)) {
      return Invalid("the armor block that ends here fails its checksum (RFC 4880, 6.1)");
    }
    bytes_ += *bytes;
    label_.reset();
    base64_.clear();
    checksum_.clear();
    return absl::OkStatus();
  }

  std::optional<std::string> label_;  // With its closing dashes. Set inside a block.
  std::string base64_;
  std::string checksum_;
  std::string bytes_;
};

}  // namespace

std::string Armor(string_view bytes, string_view label) {
  return absl::StrCat(kBegin, label, "-----\n\n", Base64Lines(bytes), "=", Checksum(bytes), "\n",
                      kEnd, label, "-----\n");
}

bool IsBinary(string_view content) {
  if (content.empty() || static_cast<unsigned char>(content[0]) < 0x80) return false;
  // Prose may start with a letter outside ASCII, but every key and signature has a low octet.
  return HasBinary(content) || !absl::StrContains(content, "-----BEGIN");
}

std::string CleanText(string_view text) {
  // Files joined into one keep their byte-order marks; pages and mail add no-break spaces.
  return absl::StrReplaceAll(
      text, {{"\r\n", "\n"}, {"\r", "\n"}, {"\xef\xbb\xbf", ""}, {"\xc2\xa0", " "}});
}

absl::StatusOr<std::string> Dearmor(string_view text) {
  const std::string clean = CleanText(text);
  if (!absl::StrContains(clean, kBegin)) return Invalid("holds no OpenPGP data, binary or armored");
  Reader reader;
  size_t number = 0;
  for (const string_view line : absl::StrSplit(clean, '\n')) {
    ++number;
    if (const absl::Status read = reader.Read(absl::StripAsciiWhitespace(line)); !read.ok()) {
      return At(absl::StrCat("line ", number), read);
    }
  }
  if (IsMisreadTail(clean)) {
    return Invalid("line ", number, " may be packets that were appended to a file in UTF-16; ",
                   "keep such a file in ASCII, or end the line if it is prose");
  }
  return reader.Finish();
}

}  // namespace rpslsig::openpgp
