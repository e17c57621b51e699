#include "openpgp/protection.h"

#include "absl/strings/ascii.h"
#include "base/openssl.h"
#include "base/text.h"
#include "openpgp/digest.h"
#include "openpgp/wire.h"

namespace rpslsig::openpgp {
namespace {

using CipherPtr = Handle<EVP_CIPHER, EVP_CIPHER_free>;

enum Usage { kClear = 0, kWithSha1 = 254, kWithSum = 255 };
enum Method { kSimple = 0, kSalted = 1, kIterated = 3, kGnuStub = 101 };
constexpr int kAes256 = 9;
constexpr size_t kSaltBytes = 8;

struct Parameters {
  CipherPtr cipher;
  const HashAlgorithm* hash = nullptr;
  string_view salt;
  size_t count = 0;
  string_view iv;
};

CipherPtr FindCipher(int id) {
  constexpr std::pair<int, const char*> kCiphers[] = {
      {2, "DES-EDE3-CFB"},      {3, "CAST5-CFB"},        {7, "AES-128-CFB"},
      {8, "AES-192-CFB"},       {9, "AES-256-CFB"},      {11, "CAMELLIA-128-CFB"},
      {12, "CAMELLIA-192-CFB"}, {13, "CAMELLIA-256-CFB"}};
  for (const auto& [number, name] : kCiphers) {
    if (number == id) return CipherPtr(EVP_CIPHER_fetch(nullptr, name, nullptr));
  }
  return nullptr;
}

absl::StatusOr<Parameters> ReadParameters(Cursor& in) {
  const int cipher = in.Octet();
  const int method = in.Octet();
  if (method == kGnuStub) {
    return Invalid("the secret is not in this file: it is offline or on a smart card");
  }
  Parameters result{.cipher = FindCipher(cipher), .hash = FindHash(in.Octet())};
  if (!result.cipher || result.hash == nullptr ||
      (method != kSimple && method != kSalted && method != kIterated)) {
    return Invalid("the secret key's protection (cipher ", cipher, ", S2K ", method,
                   ") is not supported; export it again with gpg");
  }
  if (method != kSimple) result.salt = in.Take(kSaltBytes);
  if (method == kIterated) {
    const size_t coded = in.Number(1);
    result.count = (16 + (coded & 15U)) << ((coded >> 4U) + 6);
  }
  result.iv = in.Take(EVP_CIPHER_get_iv_length(result.cipher.get()));
  if (!in.ok()) return Invalid("the secret key is cut off");
  return result;
}

// RFC 4880, 3.7.1.
absl::StatusOr<std::string> DeriveKey(const Parameters& parameters, string_view passphrase) {
  const std::string unit = absl::StrCat(parameters.salt, passphrase);
  std::string run = unit;
  while (!run.empty() && run.size() < 4096) run += unit;
  const size_t size = EVP_CIPHER_get_key_length(parameters.cipher.get());
  std::string key;
  for (size_t zeros = 0; key.size() < size; ++zeros) {
    Digest digest(Implementation(*parameters.hash));
    digest.Update(std::string(zeros, '\0'));
    size_t left = std::max(parameters.count, unit.size());
    for (; left > run.size(); left -= run.size()) digest.Update(run);
    ASSIGN_OR_RETURN(const std::string part, digest.Finish(string_view(run).substr(0, left)));
    key += part;
  }
  return key;
}

absl::StatusOr<std::string> Crypt(const Parameters& parameters, string_view passphrase,
                                  string_view in, bool encrypt) {
  ASSIGN_OR_RETURN(const std::string key, DeriveKey(parameters, passphrase));
  const Handle<EVP_CIPHER_CTX, EVP_CIPHER_CTX_free> context(EVP_CIPHER_CTX_new());
  std::string out(in.size(), '\0');
  int size = 0;
  if (!context ||
      EVP_CipherInit_ex2(context.get(), parameters.cipher.get(), Unsigned(key),
                         Unsigned(parameters.iv), encrypt ? 1 : 0, nullptr) != 1 ||
      EVP_CipherUpdate(context.get(), Unsigned(&out), &size, Unsigned(in),
                       static_cast<int>(in.size())) != 1) {
    return OpenSslError("the secret key's cipher failed");
  }
  return out;
}

std::string CheckValue(int usage, string_view secret) {
  if (usage == kWithSha1) return Sha1(secret);
  uint64_t sum = 0;
  for (const char c : secret) sum += static_cast<unsigned char>(c);
  return Number(sum, 2);
}

}  // namespace

absl::StatusOr<std::string> Unprotect(string_view part, const AskPassphrase& ask) {
  Cursor in(part);
  const int usage = in.Octet();
  std::string plain(in.rest());
  std::string failure = "the secret key fails its checksum";
  if (usage == kWithSha1 || usage == kWithSum) {
    ASSIGN_OR_RETURN(const Parameters parameters, ReadParameters(in));
    ASSIGN_OR_RETURN(const std::string passphrase, ask());
    ASSIGN_OR_RETURN(plain, Crypt(parameters, passphrase, in.rest(), false));
    failure = "wrong passphrase";
    if (absl::StripAsciiWhitespace(passphrase) != passphrase)
      failure += "; blanks at its ends count";
    if (!IsUtf8(passphrase)) failure += "; it is not UTF-8";
  } else if (usage != kClear) {
    return Invalid("the secret key's protection (S2K usage ", usage, ") is not supported");
  }
  const size_t check_size = CheckValue(usage, "").size();
  std::string secret = plain.substr(0, plain.size() - std::min(plain.size(), check_size));
  if (secret + CheckValue(usage, secret) != plain) return Invalid(failure);
  return secret;
}

absl::StatusOr<std::string> Protect(string_view secret, string_view passphrase) {
  if (passphrase.empty()) return absl::StrCat(Octet(kClear), secret, CheckValue(kClear, secret));
  constexpr int kMostIterations = 0xFF;
  ASSIGN_OR_RETURN(const std::string salt, RandomBytes(kSaltBytes));
  ASSIGN_OR_RETURN(const std::string iv, RandomBytes(16));
  const std::string header =
      Octet(kAes256) + Octet(kIterated) + Octet(kSha256) + salt + Octet(kMostIterations) + iv;
  Cursor in(header);
  ASSIGN_OR_RETURN(const Parameters parameters, ReadParameters(in));
  ASSIGN_OR_RETURN(const std::string sealed,
                   Crypt(parameters, passphrase, absl::StrCat(secret, Sha1(secret)), true));
  return Octet(kWithSha1) + header + sealed;
}

}  // namespace rpslsig::openpgp
