// The digest algorithms of the profile, and hashing a stream with several at once.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "base/digest.h"

namespace rpslsig::cms {

enum class DigestAlgorithm { kSha256, kSha384, kSha512 };

// "sha256", "sha384" or "sha512".
string_view NameOf(DigestAlgorithm algorithm);
std::optional<DigestAlgorithm> DigestAlgorithmNamed(string_view name);
std::optional<DigestAlgorithm> DigestAlgorithmWithNid(int nid);
const EVP_MD* MethodOf(DigestAlgorithm algorithm);

using Digests = std::map<DigestAlgorithm, std::string>;

class Hasher {
 public:
  explicit Hasher(const std::set<DigestAlgorithm>& algorithms);

  void Update(string_view bytes);
  absl::StatusOr<Digests> Finish() const;

 private:
  std::map<DigestAlgorithm, Digest> running_;
};

// Whether `digest` is that of `bytes`. False too if OpenSSL lacks `method`.
bool IsDigestOf(string_view digest, const EVP_MD* method, string_view bytes);

}  // namespace rpslsig::cms
