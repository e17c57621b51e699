// Makes benchmark data with keys that are quick to make or use, and worthless as keys. To a
// verifier they are ordinary RSA-2048 keys.
//
//   make_keys each CA COUNT   prints COUNT routes, each signed under its own key and certificate
//   make_keys quick FILE      writes a key of four primes, which signs faster than one of two

#include <openssl/core_names.h>
#include <openssl/param_build.h>

#include <atomic>
#include <iostream>

#include "absl/strings/str_format.h"
#include "base/keys.h"
#include "base/parallel.h"
#include "base/time.h"
#include "policy/ambiguity.h"
#include "rpsl/signer.h"
#include "tests/support/check.h"

namespace rpslsig {
namespace {

using Context = Handle<BN_CTX, BN_CTX_free>;

// With its top three bits set, so that products have their full length.
BignumPtr NewPrime(int bits) {
  BignumPtr prime(BN_new());
  do {
    BN_generate_prime_ex(prime.get(), bits, 0, nullptr, nullptr, nullptr);
  } while (BN_is_bit_set(prime.get(), bits - 3) == 0 || BN_mod_word(prime.get(), 65537) == 1);
  return prime;
}

// RFC 8017, 3.2.
KeyPtr KeyFromPrimes(const std::vector<const BIGNUM*>& primes) {
  const Context context(BN_CTX_new());
  const Handle<OSSL_PARAM_BLD, OSSL_PARAM_BLD_free> builder(OSSL_PARAM_BLD_new());
  std::vector<BignumPtr> numbers;
  const auto own = [&](BIGNUM* number) { return numbers.emplace_back(number).get(); };
  const auto inverse = [&](const BIGNUM* a, const BIGNUM* modulus) {
    return own(BN_mod_inverse(nullptr, a, modulus, context.get()));
  };
  const char* const factors[] = {OSSL_PKEY_PARAM_RSA_FACTOR1, OSSL_PKEY_PARAM_RSA_FACTOR2,
                                 OSSL_PKEY_PARAM_RSA_FACTOR3, OSSL_PKEY_PARAM_RSA_FACTOR4};
  const char* const exponents[] = {OSSL_PKEY_PARAM_RSA_EXPONENT1, OSSL_PKEY_PARAM_RSA_EXPONENT2,
                                   OSSL_PKEY_PARAM_RSA_EXPONENT3, OSSL_PKEY_PARAM_RSA_EXPONENT4};
  const char* const coefficients[] = {OSSL_PKEY_PARAM_RSA_COEFFICIENT1,
                                      OSSL_PKEY_PARAM_RSA_COEFFICIENT2,
                                      OSSL_PKEY_PARAM_RSA_COEFFICIENT3};
  BIGNUM* e = own(BN_new());
  BN_set_word(e, 65537);
  BIGNUM* n = own(BN_dup(BN_value_one()));
  BIGNUM* phi = own(BN_dup(BN_value_one()));
  for (size_t i = 0; i < primes.size(); ++i) {
    BIGNUM* less = own(BN_dup(primes[i]));
    BN_sub_word(less, 1);
    OSSL_PARAM_BLD_push_BN(builder.get(), factors[i], primes[i]);
    OSSL_PARAM_BLD_push_BN(builder.get(), exponents[i], inverse(e, less));
    if (i > 0) {
      OSSL_PARAM_BLD_push_BN(builder.get(), coefficients[i - 1],
                             i == 1 ? inverse(primes[1], primes[0]) : inverse(n, primes[i]));
    }
    BN_mul(n, n, primes[i], context.get());
    BN_mul(phi, phi, less, context.get());
  }
  if (BN_num_bits(n) != 2048) return nullptr;
  OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_N, n);
  OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_E, e);
  OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_D, inverse(e, phi));
  const Handle<OSSL_PARAM, OSSL_PARAM_free> parameters(OSSL_PARAM_BLD_to_param(builder.get()));
  const KeyContextPtr maker(EVP_PKEY_CTX_new_from_name(nullptr, "RSA", nullptr));
  EVP_PKEY* key = nullptr;
  EVP_PKEY_fromdata_init(maker.get());
  EVP_PKEY_fromdata(maker.get(), &key, EVP_PKEY_KEYPAIR, parameters.get());
  return KeyPtr(key);
}

// Each key is another pair out of a pool of primes.
class PooledCredentials final : public Credentials {
 public:
  PooledCredentials(std::shared_ptr<Authority> ca, size_t count) : ca_(std::move(ca)) {
    while (pairs_.size() < count) {
      pool_.push_back(NewPrime(1024));
      for (size_t i = 0; i + 1 < pool_.size(); ++i)
        pairs_.push_back({pool_[i].get(), pool_.back().get()});
    }
  }

  absl::StatusOr<Credential> For(const ResourceSet& needed, const std::string& object) override {
    KeyPtr key = KeyFromPrimes(pairs_.at(used_++));
    const IssuedCertificate issued =
        Must(ca_->Issue({key.get(), {needed}, Issued::Use::kObject, object, NowInSeconds()}));
    return Credential{std::move(key), std::make_shared<Url>(issued.url), issued.expires};
  }
  absl::StatusOr<std::optional<EarlierCertificate>> Earlier(const Url&, const ResourceSet&,
                                                            const std::string&) override {
    return std::nullopt;
  }
  const ResourceClaim& resources() const override { return resources_; }
  bool Owns(const Url& /*url*/) const override { return false; }

 private:
  std::shared_ptr<Authority> ca_;
  const ResourceClaim resources_ = ca_->settings()->Held();
  std::vector<BignumPtr> pool_;
  std::vector<std::vector<const BIGNUM*>> pairs_;
  std::atomic<size_t> used_ = 0;
};

void SignEach(const std::string& folder, size_t count) {
  auto ca = Must(Authority::Open(folder, Passphrase(kPassphraseVariable)));
  const Signer signer =
      Must(Signer::Create(std::make_shared<PooledCredentials>(ca, count), {}, CheckSignable));
  std::vector<std::string> objects(count);
  ParallelFor(count, [&](size_t i) {
    const std::string text =
        absl::StrFormat("route: 10.%d.%d.0/24\norigin: AS64496\nsource: TEST\n", i / 256, i % 256);
    objects[i] = Must(signer.Sign(Object(text), NowInSeconds(), std::nullopt)).text;
  });
  for (const std::string& object : objects) std::cout << object << "\n";
}

void WriteQuickKey(const std::string& file) {
  KeyPtr key;
  while (!key) {
    key = KeyFromPrimes(
        {NewPrime(512).get(), NewPrime(512).get(), NewPrime(512).get(), NewPrime(512).get()});
  }
  Must(SavePrivateKey(file, key.get()));
}

}  // namespace
}  // namespace rpslsig

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() == 3 && words[0] == "each") {
    rpslsig::SignEach(words[1], std::stoul(words[2]));
  } else if (words.size() == 2 && words[0] == "quick") {
    rpslsig::WriteQuickKey(words[1]);
  } else {
    return 2;
  }
}
