#include "rpki/rsa.h"

#include <openssl/err.h>
#include <openssl/rsa.h>
#include <openssl/sha.h>

#include "absl/strings/match.h"
#include "rpki/asn1.h"

namespace rpslsig {
namespace {

constexpr int kModulusBits = 2048;

constexpr size_t kModulusBytes = kModulusBits / 8;

// Its numbers keep their memory from one signature to the next.
BN_CTX* Scratch() {
  thread_local const Handle<BN_CTX, BN_CTX_free> context(BN_CTX_new());
  return context.get();
}

// EMSA-PKCS1-v1_5 with SHA-256 (RFC 8017, 9.2), for a digest that is all zeros.
const BIGNUM* EncodingOfZero() {
  static const BIGNUM* const kNumber = [] {
    const std::string end = "003031300d060960864801650304020105000420" + std::string(64, '0');
    const std::string padding(2 * (kModulusBytes - 2) - end.size(), 'f');
    BIGNUM* number = nullptr;
    if (BN_hex2bn(&number, absl::StrCat("0001", padding, end).c_str()) == 0) throw std::bad_alloc();
    return number;
  }();
  return kNumber;
}

// OpenSSL's decoder ignores an integer's sign and padding. With the size of the modulus and the
// exponent fixed, DER leaves just one way to write what surrounds the modulus.
bool IsDerOfPositiveNumbers(const ASN1_BIT_STRING* bits) {
  constexpr string_view kBefore("\x30\x82\x01\x0a\x02\x82\x01\x01\x00", 9);
  constexpr string_view kAfter("\x02\x03\x01\x00\x01", 5);
  const string_view der = View(bits);
  return (bits->flags & 7) == 0 && der.size() == kBefore.size() + kModulusBytes + kAfter.size() &&
         absl::StartsWith(der, kBefore) && absl::EndsWith(der, kAfter);
}

absl::StatusOr<KeyContextPtr> SigningContext(EVP_PKEY* key) {
  const KeyPtr copy(EVP_PKEY_dup(key));
  KeyContextPtr context(copy ? EVP_PKEY_CTX_new(copy.get(), nullptr) : nullptr);
  if (!context || EVP_PKEY_sign_init(context.get()) != 1 ||
      EVP_PKEY_CTX_set_signature_md(context.get(), EVP_sha256()) != 1) {
    return OpenSslError("the key cannot sign");
  }
  return context;
}

}  // namespace

struct PublicKey::Numbers {
  asn1::RsaKeyPtr rsa;
  Handle<BN_MONT_CTX, BN_MONT_CTX_free> montgomery{BN_MONT_CTX_new()};
};

absl::StatusOr<PublicKey> PublicKey::From(const asn1::PublicKeyInfo& info) {
  auto rsa = FromDer<asn1::RsaKeyPtr>(View(info.bits), asn1::d2i_RsaKey);
  if (OBJ_obj2nid(info.algorithm->algorithm) != NID_rsaEncryption || !rsa) {
    ERR_clear_error();
    return Invalid("the key is not an RSA key (RFC 7935, 3.1)");
  }
  if (BN_num_bits(rsa->modulus) != kModulusBits) {
    return Invalid("the key has ", BN_num_bits(rsa->modulus), " bits, not 2048 (RFC 7935, 3)");
  }
  if (BN_is_word(rsa->exponent, RSA_F4) != 1) {
    return Invalid("the key's exponent is not 65537 (RFC 7935, 3)");
  }
  const ASN1_TYPE* parameters = info.algorithm->parameter;
  if (parameters == nullptr || parameters->type != V_ASN1_NULL) {
    return Invalid("the key's algorithm parameters are not NULL (RFC 7935, 3.1)");
  }
  if (!IsDerOfPositiveNumbers(info.bits)) {
    return Invalid("the key is not two positive integers in DER (RFC 8017, 3.1)");
  }
  auto numbers = std::make_shared<Numbers>();
  numbers->rsa = std::move(rsa);
  const BIGNUM* modulus = numbers->rsa->modulus;
  if (BN_is_odd(modulus) != 1 ||
      BN_MONT_CTX_set(numbers->montgomery.get(), modulus, Scratch()) != 1) {
    return OpenSslError("the key's modulus is even (RFC 8017, 3.1)");
  }
  return PublicKey(std::move(numbers));
}

// RFC 8017, 8.2.2, step by step. Nothing of the signature is parsed: it must give the one right
// encoding. EVP_PKEY_verify would look up three algorithms under global locks for each new key, and
// allocate and wipe memory for these public numbers on each call.
bool PublicKey::Verify(string_view message, string_view signature) const {
  if (signature.size() != kModulusBytes) return false;
  const asn1::RsaKey* rsa = numbers_->rsa.get();
  BN_CTX* context = Scratch();
  BN_CTX_start(context);
  BIGNUM* given = BN_CTX_get(context);
  BIGNUM* opened = BN_CTX_get(context);
  BIGNUM* expected = BN_CTX_get(context);
  const bool good =
      expected != nullptr && BN_bin2bn(Unsigned(signature), kModulusBytes, given) != nullptr &&
      BN_cmp(given, rsa->modulus) < 0 &&
      BN_mod_exp_mont(opened, given, rsa->exponent, rsa->modulus, context,
                      numbers_->montgomery.get()) == 1 &&
      BN_bin2bn(Unsigned(Sha256(message)), SHA256_DIGEST_LENGTH, expected) != nullptr &&
      BN_add(expected, expected, EncodingOfZero()) == 1 && BN_cmp(opened, expected) == 0;
  BN_CTX_end(context);
  return good;
}

absl::StatusOr<std::string> KeyBits(string_view public_key_info) {
  const auto info = FromDer<asn1::PublicKeyInfoPtr>(public_key_info, asn1::d2i_PublicKeyInfo);
  if (!info) return OpenSslError("no public key can be read (RFC 5280, 4.1.2.7)");
  RETURN_IF_ERROR(PublicKey::From(*info).status());
  return std::string(View(info->bits));
}

absl::StatusOr<std::string> KeyBits(EVP_PKEY* key) { return KeyBits(ToDer(key, i2d_PUBKEY)); }

absl::StatusOr<KeyPtr> GenerateKey() {
  KeyPtr key(EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", size_t{kModulusBits}));
  if (!key) return OpenSslError("cannot make an RSA key");
  return key;
}

absl::StatusOr<std::string> RsaSign(EVP_PKEY* key, string_view message) {
  const DigestContextPtr context(EVP_MD_CTX_new());
  std::string signature(EVP_PKEY_get_size(key), '\0');
  size_t size = signature.size();
  if (EVP_DigestSignInit(context.get(), nullptr, EVP_sha256(), nullptr, key) != 1 ||
      EVP_DigestSign(context.get(), Unsigned(&signature), &size, Unsigned(message),
                     message.size()) != 1) {
    return OpenSslError("the key cannot sign");
  }
  signature.resize(size);
  return signature;
}

absl::StatusOr<std::string> RsaSignInBulk(const std::shared_ptr<EVP_PKEY>& key,
                                          string_view message) {
  if (key.use_count() == 1 || EVP_PKEY_get0_provider(key.get()) == nullptr) {
    return RsaSign(key.get(), message);
  }
  thread_local std::weak_ptr<EVP_PKEY> prepared_for;
  thread_local KeyContextPtr context;
  if (prepared_for.lock() != key) {
    ASSIGN_OR_RETURN(context, SigningContext(key.get()));
    prepared_for = key;
  }
  const std::string digest = Sha256(message);
  std::string signature(EVP_PKEY_get_size(key.get()), '\0');
  size_t size = signature.size();
  if (EVP_PKEY_sign(context.get(), Unsigned(&signature), &size, Unsigned(digest), digest.size()) !=
      1) {
    return OpenSslError("the key cannot sign");
  }
  signature.resize(size);
  return signature;
}

}  // namespace rpslsig
