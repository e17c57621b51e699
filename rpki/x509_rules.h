// The rules of RFC 6487 and RFC 5280 that certificates, CRLs and manifests have in common.
#pragma once

#include <openssl/x509v3.h>

#include <string>

#include "base/openssl.h"
#include "rpki/rsa.h"

namespace rpslsig {

// Both ends are included.
struct Period {
  absl::Time start;
  absl::Time end;

  bool Contains(absl::Time time) const { return start <= time && time <= end; }
};

// What a certificate or CRL says of its issuer, and the issuer's signature on it.
struct IssuerProof {
  std::string name;  // DER.
  // Its commonName is a UTF8String, which RFC 6487, 4.4 forbids. Some Krill CAs write it so in all
  // that they sign, so this counts as a fault only where a CA's files differ in it.
  bool utf8_name = false;
  std::string key_id;
  std::string signed_part;
  std::string signature;
};

// Checks both algorithm fields, and fills in all of `proof` but `key_id`. `der` is the whole file.
absl::Status ReadProof(string_view der, const X509_NAME* issuer, const X509_ALGOR* inner,
                       const X509_ALGOR* outer, const ASN1_BIT_STRING* signature,
                       IssuerProof& proof);

// The algorithm's NID, or NID_undef if it has parameters other than NULL.
int AlgorithmOf(const X509_ALGOR* algorithm);

std::string NameDer(const X509_NAME* name);
bool SameName(string_view a_der, string_view b_der);

// `role` is "issuer" or "subject". With `utf8`, a commonName may be a UTF8String, and sets that.
absl::Status CheckName(const X509_NAME* name, string_view role, string_view section,
                       bool* utf8 = nullptr);

inline constexpr char kUtf8IssuerName[] =
    "the issuer name is not a PrintableString (RFC 6487, 4.4)";

// The value as exactly 20 big-endian octets, which sort as the numbers do.
absl::StatusOr<std::string> ReadCounter(const ASN1_INTEGER* number, string_view what,
                                        string_view section);
// The same, and not zero.
absl::StatusOr<std::string> ReadSerial(const ASN1_INTEGER* serial);
// Upper-case hexadecimal without leading zero octets, as OpenSSL prints serial numbers.
std::string SerialToString(string_view octets);

// RFC 5280, 4.1.2.5: in UTC, to the second, and a UTCTime before 2050.
absl::StatusOr<absl::Time> ReadTime(const ASN1_TIME* time, string_view what);

absl::StatusOr<std::string> ReadAuthorityKeyId(X509_EXTENSION* extension);

// For an extension known to be of that type. Null if its value does not decode.
template <typename Ptr>
Ptr DecodeExtension(X509_EXTENSION* extension) {
  const X509V3_EXT_METHOD* method = X509V3_EXT_get(extension);
  const auto d2i = [&](std::nullptr_t, const unsigned char** in, long size) {
    return reinterpret_cast<typename Ptr::pointer>(
        ASN1_item_d2i(nullptr, in, size, ASN1_ITEM_ptr(method->it)));
  };
  return FromDer<Ptr>(View(X509_EXTENSION_get_data(extension)), d2i);
}

}  // namespace rpslsig
