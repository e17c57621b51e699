// The one algorithm of the RPKI: RSA-2048 with SHA-256 and PKCS #1 v1.5 padding (RFC 7935).
#pragma once

#include <memory>
#include <string>

#include "base/openssl.h"

namespace rpslsig {
namespace asn1 {
struct PublicKeyInfo;
}

// Cheap to copy. Thread-safe.
class PublicKey {
 public:
  // Fails unless `info` is a key that RFC 7935, 3 allows.
  static absl::StatusOr<PublicKey> From(const asn1::PublicKeyInfo& info);

  bool Verify(string_view message, string_view signature) const;

 private:
  struct Numbers;
  explicit PublicKey(std::shared_ptr<const Numbers> numbers) : numbers_(std::move(numbers)) {}

  std::shared_ptr<const Numbers> numbers_;
};

// The subjectPublicKey bits, whose SHA-1 is the key identifier (RFC 6487, 4.8.2).
// Fails as PublicKey::From does.
absl::StatusOr<std::string> KeyBits(string_view public_key_info);
absl::StatusOr<std::string> KeyBits(EVP_PKEY* key);

absl::StatusOr<KeyPtr> GenerateKey();

absl::StatusOr<std::string> RsaSign(EVP_PKEY* key, string_view message);

// RsaSign for a key that may sign many times. Each thread keeps a ready context with its own copy
// of the last such key, since preparing one and sharing a key's blinding cost a twentieth of a
// signature. A key in an HSM, or one that only the caller holds, is not copied.
absl::StatusOr<std::string> RsaSignInBulk(const std::shared_ptr<EVP_PKEY>& key,
                                          string_view message);

}  // namespace rpslsig
