#include "base/pem.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "base/file.h"
#include "base/input.h"
#include "base/limits.h"
#include "base/text.h"

namespace rpslsig {
namespace {

void FreeMemory(void* memory) { OPENSSL_free(memory); }

}  // namespace

bool IsDer(string_view bytes) {
  const std::optional<DerElement> element = DerElement::First(bytes);
  return element && bytes[0] == '\x30' && element->whole.size() == bytes.size();
}

absl::StatusOr<std::string> CleanPemOrDer(std::string bytes, const std::string& name) {
  if (IsDer(bytes)) return bytes;
  ASSIGN_OR_RETURN(const std::string text,
                   DecodeText(std::move(bytes), name, limits::kSmallFileBytes));
  std::string clean;
  bool after_header = false;
  for (string_view line : absl::StrSplit(text, '\n')) {
    line = absl::StripAsciiWhitespace(line);
    absl::ConsumePrefix(&line, "\xef\xbb\xbf");  // Files joined into a bundle keep their marks.
    // Only the empty line after the headers of an encrypted key means anything.
    if (!line.empty() || after_header) absl::StrAppend(&clean, line, "\n");
    after_header = absl::StartsWith(line, "DEK-Info:");
  }
  return clean;
}

absl::StatusOr<std::vector<std::string>> ReadDerFile(const std::string& path, string_view label) {
  ASSIGN_OR_RETURN(std::string bytes, ReadFile(path, limits::kSmallFileBytes));
  ASSIGN_OR_RETURN(const std::string clean, CleanPemOrDer(std::move(bytes), path));
  if (IsDer(clean)) return std::vector{clean};

  std::vector<std::string> blocks;
  const BioPtr bio = MemoryBio(clean);
  unsigned char* data = nullptr;
  long size = 0;
  while (PEM_bytes_read_bio(&data, &size, nullptr, std::string(label).c_str(), bio.get(), nullptr,
                            const_cast<char*>("")) == 1) {
    const Handle<unsigned char, FreeMemory> owner(data);
    blocks.emplace_back(View(data, size));
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
    return OpenSslError(absl::StrCat(Printable(path), ": a PEM block is damaged"));
  }
  ERR_clear_error();
  if (blocks.empty()) {
    return Invalid(Printable(path), ": holds neither whole DER nor a PEM block 'BEGIN ", label,
                   "'");
  }
  return blocks;
}

std::string Base64Lines(string_view der) {
  std::string lines;
  for (size_t at = 0; at < der.size(); at += 48) {
    absl::StrAppend(&lines, Base64Encode(der.substr(at, 48)), "\n");
  }
  return lines;
}

std::string ToPem(string_view der, string_view label) {
  return absl::StrCat("-----BEGIN ", label, "-----\n", Base64Lines(der), "-----END ", label,
                      "-----\n");
}

absl::StatusOr<std::vector<X509Ptr>> LoadCertificates(const std::string& path) {
  ASSIGN_OR_RETURN(const std::vector<std::string> blocks, ReadDerFile(path, PEM_STRING_X509));
  std::vector<X509Ptr> certificates;
  for (const std::string& der : blocks) {
    certificates.push_back(FromDer<X509Ptr>(der, d2i_X509));
    if (!certificates.back()) {
      return OpenSslError(absl::StrCat(Printable(path), ": not an X.509 certificate"));
    }
  }
  return certificates;
}

}  // namespace rpslsig
