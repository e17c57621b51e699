// PublicKey::Verify and RsaSignInBulk beside OpenSSL's own ways.

#include "rpki/rsa.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/rsa.h>

#include "base/parallel.h"
#include "rpki/asn1.h"
#include "tests/support/check.h"
#include "tests/support/pki/test_pki.h"

namespace rpslsig {
namespace {

EVP_PKEY* Key() { return TestPki::Key(0).get(); }

// Whether the signature verifies. The test fails if OpenSSL thinks otherwise.
bool Verifies(string_view message, string_view signature) {
  static const PublicKey kKey = Must(PublicKey::From(
      *FromDer<asn1::PublicKeyInfoPtr>(ToDer(Key(), i2d_PUBKEY), asn1::d2i_PublicKeyInfo)));
  const DigestContextPtr context(EVP_MD_CTX_new());
  EVP_DigestVerifyInit(context.get(), nullptr, EVP_sha256(), nullptr, Key());
  const bool theirs = EVP_DigestVerify(context.get(), Unsigned(signature), signature.size(),
                                       Unsigned(message), message.size()) == 1;
  ERR_clear_error();
  const bool ours = kKey.Verify(message, signature);
  EXPECT_EQ(ours, theirs);
  return ours;
}

// The bare RSA operation, with the private key or the public one.
std::string Raw(string_view block, bool with_private) {
  const KeyContextPtr context(EVP_PKEY_CTX_new(Key(), nullptr));
  (with_private ? EVP_PKEY_sign_init : EVP_PKEY_verify_recover_init)(context.get());
  EVP_PKEY_CTX_set_rsa_padding(context.get(), RSA_NO_PADDING);
  std::string out(256, '\0');
  size_t size = out.size();
  EXPECT_EQ((with_private ? EVP_PKEY_sign : EVP_PKEY_verify_recover)(
                context.get(), Unsigned(&out), &size, Unsigned(block), block.size()),
            1);
  return out;
}

TEST(Rsa, EveryOctetOfTheEncodingCounts) {
  const std::string encoded = Raw(Must(RsaSign(Key(), "text")), false);
  EXPECT_TRUE(Verifies("text", Raw(encoded, true)));
  EXPECT_FALSE(Verifies("test", Raw(encoded, true)));
  for (size_t i = 0; i < encoded.size(); ++i) {
    std::string wrong = encoded;
    wrong[i] ^= 1;
    EXPECT_FALSE(Verifies("text", Raw(wrong, true))) << i;
  }
}

TEST(Rsa, ASignatureHasOneSpelling) {
  // One that starts with a zero octet can be shortened, and has room for the modulus to be added.
  std::string message;
  std::string signature = "x";
  while (signature[0] != 0) signature = Must(RsaSign(Key(), message += 'm'));
  EXPECT_TRUE(Verifies(message, signature));
  EXPECT_FALSE(Verifies(message, signature.substr(1)));
  EXPECT_FALSE(Verifies(message, '\0' + signature));
  EXPECT_FALSE(Verifies(message, ""));
  EXPECT_FALSE(Verifies(message, std::string(256, '\0')));

  BIGNUM* modulus = nullptr;
  EVP_PKEY_get_bn_param(Key(), OSSL_PKEY_PARAM_RSA_N, &modulus);
  const BignumPtr sum(modulus);
  BN_add(modulus, modulus, BignumPtr(BN_bin2bn(Unsigned(signature), 256, nullptr)).get());
  std::string larger(BN_num_bytes(modulus), '\0');
  BN_bn2bin(modulus, Unsigned(&larger));
  EXPECT_FALSE(Verifies(message, larger));
}

TEST(Rsa, TheEndsOfTheRangeAreNoSignatures) {
  BIGNUM* modulus = nullptr;
  EVP_PKEY_get_bn_param(Key(), OSSL_PKEY_PARAM_RSA_N, &modulus);
  const BignumPtr owner(modulus);
  std::string signature(256, '\0');
  signature.back() = 1;
  EXPECT_FALSE(Verifies("text", signature));
  BN_bn2bin(modulus, Unsigned(&signature));
  EXPECT_FALSE(Verifies("text", signature));
  signature.back() ^= 1;  // The modulus less one.
  EXPECT_FALSE(Verifies("text", signature));
  EXPECT_FALSE(Verifies("text", std::string(256, '\xff')));
}

TEST(Rsa, SigningInBulkUsesTheKeyThatItIsGiven) {
  const std::shared_ptr<EVP_PKEY> keys[] = {TestPki::Key(0), TestPki::Key(1)};
  ParallelFor(24, [&](size_t i) {
    const std::string message = absl::StrCat(i);
    const std::string expected = Must(RsaSign(keys[i % 2].get(), message));
    EXPECT_EQ(Must(RsaSignInBulk(keys[i % 2], message)), expected);
    // A key that lives briefly may get the address of the one before it.
    const std::shared_ptr<EVP_PKEY> brief = KeyPtr(EVP_PKEY_dup(keys[i % 2].get()));
    for (int again = 0; again < 2; ++again)
      EXPECT_EQ(Must(RsaSignInBulk(std::shared_ptr(brief), message)), expected);
  });
}

}  // namespace
}  // namespace rpslsig
