// Hash algorithms by their OpenPGP numbers (RFC 4880, 9.4).
#pragma once

#include <string>

#include "base/digest.h"

namespace rpslsig::openpgp {

struct HashAlgorithm {
  int id;
  const char* name;  // Also OpenSSL's name for it.
  size_t size;
  bool weak;
};

inline constexpr int kSha256 = 8;

// Null if unknown.
const HashAlgorithm* FindHash(int id);
std::string HashName(int id);

// Null if this OpenSSL lacks the algorithm.
const EVP_MD* Implementation(const HashAlgorithm& algorithm);

// Hashes the file's bytes as they are, however many.
absl::StatusOr<std::string> HashFile(const HashAlgorithm& algorithm, const std::string& path);

}  // namespace rpslsig::openpgp
