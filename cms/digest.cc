#include "cms/digest.h"

#include <algorithm>

namespace rpslsig::cms {
namespace {

// In the order of the enumeration.
constexpr int kNids[] = {NID_sha256, NID_sha384, NID_sha512};

}  // namespace

string_view NameOf(DigestAlgorithm algorithm) {
  return OBJ_nid2ln(kNids[static_cast<size_t>(algorithm)]);
}

const EVP_MD* MethodOf(DigestAlgorithm algorithm) {
  return EVP_get_digestbynid(kNids[static_cast<size_t>(algorithm)]);
}

std::optional<DigestAlgorithm> DigestAlgorithmNamed(string_view name) {
  return DigestAlgorithmWithNid(OBJ_ln2nid(std::string(name).c_str()));
}

std::optional<DigestAlgorithm> DigestAlgorithmWithNid(int nid) {
  const int* found = std::ranges::find(kNids, nid);
  if (found == std::end(kNids)) return std::nullopt;
  return static_cast<DigestAlgorithm>(found - kNids);
}

Hasher::Hasher(const std::set<DigestAlgorithm>& algorithms) {
  for (const DigestAlgorithm algorithm : algorithms)
    running_.emplace(algorithm, MethodOf(algorithm));
}

void Hasher::Update(string_view bytes) {
  for (auto& [algorithm, digest] : running_) digest.Update(bytes);
}

absl::StatusOr<Digests> Hasher::Finish() const {
  Digests digests;
  for (const auto& [algorithm, digest] : running_) {
    ASSIGN_OR_RETURN(digests[algorithm], digest.Finish());
  }
  return digests;
}

bool IsDigestOf(string_view digest, const EVP_MD* method, string_view bytes) {
  return !digest.empty() && Digest(method).Finish(bytes).value_or("") == digest;
}

}  // namespace rpslsig::cms
