// Owning handles for OpenSSL's pointers, and its errors, encodings and digests in our types.
#pragma once

#include <openssl/evp.h>
#include <openssl/x509.h>

#include <memory>
#include <optional>
#include <string>

#include "absl/time/time.h"
#include "base/status.h"

namespace rpslsig {

template <auto Free>
struct FreeWith {
  template <typename T>
  void operator()(T* pointer) const {
    Free(pointer);
  }
};

// A module defines the handles that only it needs: `using CmsPtr = Handle<CMS_X, CMS_X_free>`.
template <typename T, auto Free>
using Handle = std::unique_ptr<T, FreeWith<Free>>;

using Asn1IntegerPtr = Handle<ASN1_INTEGER, ASN1_INTEGER_free>;
using Asn1StringPtr = Handle<ASN1_STRING, ASN1_STRING_free>;  // Also times and octet strings.
using BignumPtr = Handle<BIGNUM, BN_clear_free>;
using BioPtr = Handle<BIO, BIO_free_all>;
using DigestContextPtr = Handle<EVP_MD_CTX, EVP_MD_CTX_free>;
using KeyContextPtr = Handle<EVP_PKEY_CTX, EVP_PKEY_CTX_free>;
using KeyPtr = Handle<EVP_PKEY, EVP_PKEY_free>;
using X509CrlPtr = Handle<X509_CRL, X509_CRL_free>;
using X509Ptr = Handle<X509, X509_free>;

// "`what`: " and OpenSSL's reason. Empties this thread's error queue.
absl::Status OpenSslError(string_view what);

inline const unsigned char* Unsigned(string_view bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}
inline unsigned char* Unsigned(std::string* bytes) {
  return reinterpret_cast<unsigned char*>(bytes->data());
}
inline string_view View(const unsigned char* bytes, size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}
inline string_view View(const ASN1_STRING* string) {
  return View(ASN1_STRING_get0_data(string), ASN1_STRING_length(string));
}

// Of a big-endian magnitude.
inline BignumPtr ToBignum(string_view bytes) {
  return BignumPtr(BN_bin2bn(Unsigned(bytes), static_cast<int>(bytes.size()), nullptr));
}
inline Asn1IntegerPtr ToAsn1Integer(string_view bytes) {
  return Asn1IntegerPtr(BN_to_ASN1_INTEGER(ToBignum(bytes).get(), nullptr));
}

// OpenSSL's name, or dotted decimal if it has none or `numeric` is true.
std::string ObjectName(const ASN1_OBJECT* object, bool numeric = false);

// Reads from `bytes`, which must outlive it.
BioPtr MemoryBio(string_view bytes);

// Encodes with an i2d function. Empty if that fails.
template <typename T, typename Encoder>
std::string ToDer(T* value, Encoder i2d) {
  const int size = i2d(value, nullptr);
  if (size <= 0) return {};
  std::string der(size, '\0');
  unsigned char* out = Unsigned(&der);
  i2d(value, &out);
  return der;
}

// Decodes with a d2i function. Null if that fails or bytes are left over.
template <typename Ptr, typename Decoder>
Ptr FromDer(string_view der, Decoder d2i) {
  const unsigned char* in = Unsigned(der);
  Ptr value(d2i(nullptr, &in, static_cast<long>(der.size())));
  if (in != Unsigned(der) + der.size()) value.reset();
  return value;
}

struct DerElement {
  // Nothing unless `bytes` starts with a whole element of definite length.
  static std::optional<DerElement> First(string_view bytes);

  string_view whole;  // With its tag and length.
  string_view content;
  bool constructed;
};

std::optional<absl::Time> FromAsn1Time(const ASN1_TIME* time);

// The raw digests.
std::string Sha256(string_view bytes);
std::string Sha1(string_view bytes);

absl::StatusOr<std::string> RandomBytes(size_t count);

}  // namespace rpslsig
