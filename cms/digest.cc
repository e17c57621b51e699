#include "cms/digest.h"

namespace rpslsig::cms {
namespace {

struct DigestEntry {
  DigestAlgorithm algorithm;
  const char* name;
  int nid;
};

// In the order of the enumeration.
constexpr DigestEntry kAlgorithms[] = {
    {DigestAlgorithm::kSha256, "sha256", NID_sha256},
    {DigestAlgorithm::kSha384, "sha384", NID_sha384},
    {DigestAlgorithm::kSha512, "sha512", NID_sha512},
};

}  // namespace

string_view NameOf(DigestAlgorithm algorithm) {
  return kAlgorithms[static_cast<size_t>(algorithm)].name;
}

const EVP_MD* MethodOf(DigestAlgorithm algorithm) {
  return EVP_get_digestbynid(kAlgorithms[static_cast<size_t>(algorithm)].nid);
}

std::optional<DigestAlgorithm> DigestAlgorithmNamed(string_view name) {
  for (const DigestEntry& entry : kAlgorithms) {
    if (name == entry.name) return entry.algorithm;
  }
  return std::nullopt;
}

std::optional<DigestAlgorithm> DigestAlgorithmWithNid(int nid) {
  for (const DigestEntry& entry : kAlgorithms) {
    if (nid == entry.nid) return entry.algorithm;
  }
  return std::nullopt;
}

Hasher::Hasher(const std::set<DigestAlgorithm>& algorithms) {
  for (const DigestAlgorithm algorithm : algorithms) {
    const DigestContextPtr& context = contexts_[algorithm] = DigestContextPtr(EVP_MD_CTX_new());
    ok_ = ok_ && context && EVP_DigestInit_ex(context.get(), MethodOf(algorithm), nullptr) == 1;
  }
}

void Hasher::Update(string_view bytes) {
  for (const auto& [algorithm, context] : contexts_) {
    ok_ = ok_ && EVP_DigestUpdate(context.get(), bytes.data(), bytes.size()) == 1;
  }
}

absl::StatusOr<Digests> Hasher::Finish() {
  Digests digests;
  for (const auto& [algorithm, context] : contexts_) {
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    if (!ok_ || EVP_DigestFinal_ex(context.get(), digest, &size) != 1) {
      return OpenSslError("cannot compute a digest");
    }
    digests[algorithm] = std::string(View(digest, size));
  }
  return digests;
}

bool IsDigestOf(string_view digest, const EVP_MD* method, string_view bytes) {
  unsigned char computed[EVP_MAX_MD_SIZE];
  unsigned size = 0;
  return method != nullptr &&
         EVP_Digest(bytes.data(), bytes.size(), computed, &size, method, nullptr) == 1 &&
         size > 0 && digest == View(computed, size);
}

}  // namespace rpslsig::cms
