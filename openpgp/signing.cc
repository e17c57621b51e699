#include "openpgp/signing.h"

#include <openssl/ec.h>
#include <openssl/err.h>

#include "base/time.h"
#include "openpgp/key_material.h"
#include "openpgp/wire.h"

namespace rpslsig::openpgp {
namespace {

using EcdsaSignaturePtr = Handle<ECDSA_SIG, ECDSA_SIG_free>;

std::string Framed(int marker, size_t length_octets, const std::string& body) {
  return Octet(marker) + Number(body.size(), length_octets) + body;
}

// The MPIs of a signature in the form that OpenSSL takes. Empty if they are malformed.
std::string FromMpis(const PublicKey& key, string_view values) {
  Cursor in(values);
  const string_view r = in.Mpi();
  const string_view s = key.IsRsa() ? "" : in.Mpi();
  if (!in.Finished()) return {};
  if (key.IsRsa()) return PadLeft(r, (BitCount(key.values[0]) + 7) / 8);
  if (key.curve->native) return PadLeft(r, key.curve->size) + PadLeft(s, key.curve->size);
  const EcdsaSignaturePtr pair(ECDSA_SIG_new());
  BignumPtr numbers[] = {ToBignum(r), ToBignum(s)};
  if (!pair || !numbers[0] || !numbers[1]) return {};
  ECDSA_SIG_set0(pair.get(), numbers[0].release(), numbers[1].release());
  return ToDer(pair.get(), i2d_ECDSA_SIG);
}

absl::StatusOr<std::string> ToMpis(const PublicKey& key, string_view raw) {
  if (key.IsRsa()) return Mpi(raw);
  if (key.curve->native)
    return Mpi(raw.substr(0, raw.size() / 2)) + Mpi(raw.substr(raw.size() / 2));
  const auto pair = FromDer<EcdsaSignaturePtr>(raw, d2i_ECDSA_SIG);
  if (!pair) return OpenSslError("cannot sign");
  return Mpi(Magnitude(ECDSA_SIG_get0_r(pair.get()))) +
         Mpi(Magnitude(ECDSA_SIG_get0_s(pair.get())));
}

// OpenPGP's EdDSA takes the digest as its message (RFC 9580, 5.2.3.3).
bool VerifyDigest(const PublicKey& key, const HashAlgorithm& hash, string_view digest,
                  string_view raw) {
  const absl::StatusOr<KeyPtr> openssl = ToOpenSsl(key);
  if (!openssl.ok() || raw.empty()) return false;
  if (key.curve == &kEd25519) {
    const DigestContextPtr context(EVP_MD_CTX_new());
    return context &&
           EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr, openssl->get()) == 1 &&
           EVP_DigestVerify(context.get(), Unsigned(raw), raw.size(), Unsigned(digest),
                            digest.size()) == 1;
  }
  const KeyContextPtr context(EVP_PKEY_CTX_new(openssl->get(), nullptr));
  // ECDSA encodes no hash name, and OpenSSL would refuse some that a revocation may use.
  return context && EVP_PKEY_verify_init(context.get()) == 1 &&
         (!key.IsRsa() ||
          EVP_PKEY_CTX_set_signature_md(context.get(), Implementation(hash)) == 1) &&
         EVP_PKEY_verify(context.get(), Unsigned(raw), raw.size(), Unsigned(digest),
                         digest.size()) == 1;
}

absl::StatusOr<std::string> SignDigest(const SigningKey& signer, const HashAlgorithm& hash,
                                       string_view digest) {
  std::string raw(EVP_PKEY_get_size(signer.secret.get()), '\0');
  size_t size = raw.size();
  bool ok = false;
  if (signer.key.curve == &kEd25519) {
    const DigestContextPtr context(EVP_MD_CTX_new());
    ok = context &&
         EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, signer.secret.get()) == 1 &&
         EVP_DigestSign(context.get(), Unsigned(&raw), &size, Unsigned(digest), digest.size()) == 1;
  } else {
    const KeyContextPtr context(EVP_PKEY_CTX_new(signer.secret.get(), nullptr));
    ok = context && EVP_PKEY_sign_init(context.get()) == 1 &&
         EVP_PKEY_CTX_set_signature_md(context.get(), Implementation(hash)) == 1 &&
         EVP_PKEY_sign(context.get(), Unsigned(&raw), &size, Unsigned(digest), digest.size()) == 1;
  }
  if (!ok) return OpenSslError("cannot sign");
  return ToMpis(signer.key, string_view(raw).substr(0, size));
}

}  // namespace

Subject::Subject(const PublicKey& primary, const Packet& part)
    : bytes_(Framed(0x99, 2, primary.body)) {
  if (part.tag == Tag::kPublicSubkey) bytes_ += Framed(0x99, 2, part.body);
  if (part.tag == Tag::kUserId) bytes_ += Framed(0xB4, 4, part.body);
  if (part.tag == Tag::kUserAttribute) bytes_ += Framed(0xD1, 4, part.body);
}

absl::StatusOr<std::string> Subject::Hash(const HashAlgorithm& algorithm, string_view trailer) {
  const auto [entry, is_new] = started_.try_emplace(algorithm.id, Implementation(algorithm));
  if (is_new) entry->second.Update(bytes_);
  return entry->second.Finish(trailer);
}

Authenticity Authenticate(const Signature& signature, const PublicKey& key, Subject& subject) {
  // Anyone can rewrite the unhashed area, so a name there rules no key out.
  const bool named = signature.Names(key.fingerprint);
  if (!key.CanSign() || (!named && signature.issuer_is_hashed)) return Authenticity::kOthers;
  const auto failure = [&](Authenticity kind) { return named ? kind : Authenticity::kOthers; };

  const HashAlgorithm* hash = FindHash(signature.hash);
  if (signature.version != 4 || hash == nullptr || !key.IsSupported()) {
    return failure(Authenticity::kUncheckable);
  }
  const absl::StatusOr<std::string> digest = subject.Hash(*hash, signature.trailer);
  if (!digest.ok()) return failure(Authenticity::kUncheckable);
  const bool good = signature.algorithm == key.algorithm &&
                    digest->substr(0, 2) == signature.hash_start &&
                    VerifyDigest(key, *hash, *digest, FromMpis(key, signature.values));
  ERR_clear_error();
  return good ? Authenticity::kAuthentic : failure(Authenticity::kBad);
}

absl::StatusOr<std::string> LifetimeSubpacket(int type, absl::Time start, absl::Time end) {
  if (end == absl::InfiniteFuture()) return std::string();
  RETURN_IF_ERROR(TimeField(end).status());
  // A lifetime of zero would mean for ever.
  const int64_t seconds = absl::ToUnixSeconds(end) - absl::ToUnixSeconds(start);
  if (seconds <= 0) {
    return Invalid("the expiry, ", TimeToString(end), ", must be after ", TimeToString(start));
  }
  return EncodeSubpacket(type | kCriticalBit, Number(seconds, 4));
}

absl::StatusOr<Packet> Sign(const SigningKey& signer, SignatureType type, Subject& subject,
                            absl::Time time, string_view subpackets) {
  const PublicKey& key = signer.key;
  ASSIGN_OR_RETURN(const std::string created, TimeField(time));
  // The issuer's fingerprint as well would cost 23 bytes of a device's memory.
  const std::string area = absl::StrCat(EncodeSubpacket(kCreationTime, created),
                                        EncodeSubpacket(kIssuerKeyId, key.KeyId()), subpackets);
  if (area.size() > 0xFFFF) {
    return Invalid("the signature's data takes ", area.size(), " bytes; the limit is 65535");
  }
  const HashAlgorithm& hash = *FindHash(key.curve != nullptr ? key.curve->hash : kSha256);
  const std::string hashed_part = Octet(4) + Octet(static_cast<int>(type)) +
                                  Octet(static_cast<int>(key.algorithm)) + Octet(hash.id) +
                                  Number(area.size(), 2) + area;
  ASSIGN_OR_RETURN(const std::string digest, subject.Hash(hash, Trailer(hashed_part)));
  ASSIGN_OR_RETURN(const std::string values, SignDigest(signer, hash, digest));
  return Packet{Tag::kSignature, hashed_part + Number(0, 2) + digest.substr(0, 2) + values};
}

}  // namespace rpslsig::openpgp
