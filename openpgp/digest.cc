#include "openpgp/digest.h"

#include <openssl/err.h>

#include <array>

#include "base/input.h"

namespace rpslsig::openpgp {
namespace {

constexpr HashAlgorithm kHashes[] = {
    {1, "MD5", 16, true},       {2, "SHA-1", 20, true},      {3, "RIPEMD-160", 20, true},
    {8, "SHA-256", 32, false},  {9, "SHA-384", 48, false},   {10, "SHA-512", 64, false},
    {11, "SHA-224", 28, false}, {12, "SHA3-256", 32, false}, {14, "SHA3-512", 64, false},
};

}  // namespace

const HashAlgorithm* FindHash(int id) {
  for (const HashAlgorithm& hash : kHashes) {
    if (hash.id == id) return &hash;
  }
  return nullptr;
}

std::string HashName(int id) {
  const HashAlgorithm* hash = FindHash(id);
  return hash != nullptr ? hash->name : absl::StrCat("hash algorithm ", id);
}

const EVP_MD* Implementation(const HashAlgorithm& algorithm) {
  static const auto kFetched = [] {
    std::array<Handle<EVP_MD, EVP_MD_free>, 16> fetched;
    for (const HashAlgorithm& hash : kHashes) {
      fetched.at(hash.id).reset(EVP_MD_fetch(nullptr, hash.name, nullptr));
    }
    ERR_clear_error();
    return fetched;
  }();
  return kFetched.at(algorithm.id).get();
}

absl::StatusOr<std::string> HashFile(const HashAlgorithm& algorithm, const std::string& path) {
  ASSIGN_OR_RETURN(const auto input, OpenInput(path == "-" ? "./-" : path));
  Digest digest(Implementation(algorithm));
  RETURN_IF_ERROR(CopyAll(*input, [&](string_view piece) {
    digest.Update(piece);
    return absl::OkStatus();
  }));
  return digest.Finish();
}

}  // namespace rpslsig::openpgp
