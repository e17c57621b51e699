#include "base/openssl.h"

#include <openssl/err.h>
#include <openssl/rand.h>
#include <openssl/sha.h>

// The digests' own functions are deprecated, but in every 3.x release. Unlike EVP they cannot fail,
// and spare each object a lookup among the providers.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace rpslsig {

absl::Status OpenSslError(string_view what) {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  return reason == nullptr ? Invalid(what) : Invalid(what, ": ", reason);
}

std::string ObjectName(const ASN1_OBJECT* object, bool numeric) {
  char text[128];
  const int size = OBJ_obj2txt(text, sizeof text, object, numeric ? 1 : 0);
  return size <= 0 ? "?" : text;
}

BioPtr MemoryBio(string_view bytes) {
  return BioPtr(BIO_new_mem_buf(bytes.empty() ? "" : bytes.data(), static_cast<int>(bytes.size())));
}

std::optional<DerElement> DerElement::First(string_view bytes) {
  const unsigned char* content = Unsigned(bytes);
  long length = 0;
  int tag = 0;
  int tag_class = 0;
  const int form =
      ASN1_get_object(&content, &length, &tag, &tag_class, static_cast<long>(bytes.size()));
  if ((form & ~V_ASN1_CONSTRUCTED) == 0) {
    return DerElement{bytes.substr(0, content + length - Unsigned(bytes)), View(content, length),
                      form == V_ASN1_CONSTRUCTED};
  }
  ERR_clear_error();
  return std::nullopt;
}

std::optional<absl::Time> FromAsn1Time(const ASN1_TIME* time) {
  std::tm parts{};
  if (time == nullptr || ASN1_TIME_to_tm(time, &parts) != 1) return std::nullopt;
  const absl::CivilSecond civil(parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday,
                                parts.tm_hour, parts.tm_min, parts.tm_sec);
  return absl::FromUnixSeconds(civil - absl::CivilSecond(1970));
}

std::string Sha256(string_view bytes) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256_CTX context;
  SHA256_Init(&context);
  SHA256_Update(&context, bytes.data(), bytes.size());
  SHA256_Final(Unsigned(&digest), &context);
  return digest;
}

std::string Sha1(string_view bytes) {
  std::string digest(SHA_DIGEST_LENGTH, '\0');
  SHA_CTX context;
  SHA1_Init(&context);
  SHA1_Update(&context, bytes.data(), bytes.size());
  SHA1_Final(Unsigned(&digest), &context);
  return digest;
}

absl::StatusOr<std::string> RandomBytes(size_t count) {
  std::string bytes(count, '\0');
  if (RAND_bytes(Unsigned(&bytes), static_cast<int>(count)) != 1) {
    return OpenSslError("cannot get random bytes");
  }
  return bytes;
}

}  // namespace rpslsig

#pragma GCC diagnostic pop
