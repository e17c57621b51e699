#include "openpgp/key_file.h"

#include <openssl/err.h>

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "base/file.h"
#include "base/input.h"
#include "base/limits.h"
#include "base/pem.h"
#include "base/text.h"
#include "openpgp/armor.h"
#include "openpgp/key_material.h"

namespace rpslsig::openpgp {
namespace {

constexpr string_view kPemBegin = "-----BEGIN ";

// The DER between the markers. Line ends do not matter, as a spreadsheet's cell may lose them.
absl::StatusOr<std::string> PemBody(string_view text, string_view label) {
  const std::string begin = absl::StrCat(kPemBegin, label, "-----");
  const size_t start = text.find(begin);
  if (start == string_view::npos) {
    return Invalid("the PEM block is not a PUBLIC KEY; `openssl pkey -pubout` makes one");
  }
  if (text.find(kPemBegin) != text.rfind(kPemBegin)) return Invalid("holds more than one key");
  text.remove_prefix(start + begin.size());
  const size_t end = text.find(absl::StrCat("-----END ", label, "-----"));
  std::optional<std::string> der = Base64Decode(text.substr(0, end));
  if (end == string_view::npos || !der) return Invalid("the PEM block is cut off or damaged");
  return *std::move(der);
}

KeyPtr DecodeSubjectPublicKeyInfo(string_view der) {
  // OpenSSL's general decoder takes longer than the signature. These two have one form (RFC 8410).
  for (const auto& [last_arc, type] : {std::pair{'\x6e', "X25519"}, {'\x70', "ED25519"}}) {
    std::string prefix("\x30\x2a\x30\x05\x06\x03\x2b\x65?\x03\x21\x00", 12);
    prefix[8] = last_arc;
    if (string_view raw = der; absl::ConsumePrefix(&raw, prefix)) {
      return KeyPtr(
          EVP_PKEY_new_raw_public_key_ex(nullptr, type, nullptr, Unsigned(raw), raw.size()));
    }
  }
  return FromDer<KeyPtr>(der, d2i_PUBKEY);
}

absl::StatusOr<KeyPtr> DecodePlainKey(string_view content) {
  const bool is_der = IsDer(content);
  const bool pkcs1 = !is_der && absl::StrContains(content, "BEGIN RSA PUBLIC KEY");
  std::string der(content);
  if (!is_der) {
    ASSIGN_OR_RETURN(der, PemBody(content, pkcs1 ? "RSA PUBLIC KEY" : "PUBLIC KEY"));
  }
  const auto d2i_rsa = [](EVP_PKEY** key, const unsigned char** in, long size) {
    return d2i_PublicKey(EVP_PKEY_RSA, key, in, size);
  };
  KeyPtr key = pkcs1 ? FromDer<KeyPtr>(der, d2i_rsa) : DecodeSubjectPublicKeyInfo(der);
  if (!key) return OpenSslError("not a valid public key");
  return key;
}

}  // namespace

std::string NameOf(const std::string& path) {
  return path == "-" ? "standard input" : Printable(path);
}

absl::StatusOr<std::string> ReadContent(const std::string& path, size_t limit) {
  ASSIGN_OR_RETURN(std::unique_ptr<Input> input, OpenInput(path));
  ASSIGN_OR_RETURN(input, DecodeInput(std::move(input), NameOf(path)));
  ASSIGN_OR_RETURN(std::string content, input->ReadPast(limit));
  if (content.size() > limit) return TooLarge(NameOf(path), limit);
  return content;
}

absl::StatusOr<std::vector<Packet>> DecodePackets(string_view content) {
  if (IsBinary(content)) return ParsePackets(content);
  ASSIGN_OR_RETURN(const std::string bytes, Dearmor(content));
  return ParsePackets(bytes);
}

absl::StatusOr<std::vector<Packet>> ReadPackets(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string content, ReadContent(path, limits::kOpenPgpFileBytes));
  return At(NameOf(path), DecodePackets(content));
}

absl::StatusOr<std::vector<Certificate>> ReadCertificates(const std::string& path) {
  ASSIGN_OR_RETURN(const std::vector<Packet> packets, ReadPackets(path));
  return At(NameOf(path), ParseCertificates(packets));
}

absl::StatusOr<Certificate> OnlyCertificate(const std::vector<Packet>& packets) {
  ASSIGN_OR_RETURN(std::vector<Certificate> certificates, ParseCertificates(packets));
  if (certificates.size() > 1) {
    return Invalid("holds ", certificates.size(), " keys; give a file with just one");
  }
  return std::move(certificates.front());
}

absl::StatusOr<Certificate> DecodeDeviceKey(string_view content, const PemOptions& options) {
  const bool is_der = IsDer(content);
  const std::string text = is_der || IsBinary(content) ? "" : CleanText(content);
  const bool is_pem =
      absl::StrContains(text, kPemBegin) && !absl::StrContains(text, "-----BEGIN PGP ");
  if (!is_pem && !is_der) {
    ASSIGN_OR_RETURN(const std::vector<Packet> packets, DecodePackets(content));
    return OnlyCertificate(packets);
  }
  ASSIGN_OR_RETURN(const KeyPtr plain, DecodePlainKey(is_der ? content : text));
  ASSIGN_OR_RETURN(PublicKey key, FromOpenSsl(plain.get(), options.created, options.encrypts));
  return Certificate(std::move(key));
}

absl::StatusOr<Certificate> ReadDeviceKey(const std::string& path, const PemOptions& options) {
  ASSIGN_OR_RETURN(const std::string content, ReadContent(path, limits::kOpenPgpFileBytes));
  return At(NameOf(path), DecodeDeviceKey(content, options));
}

bool HoldsSecretKey(string_view content) {
  if (IsDer(content)) {
    const auto key = FromDer<KeyPtr>(content, d2i_AutoPrivateKey);
    const auto sealed = FromDer<Handle<X509_SIG, X509_SIG_free>>(content, d2i_X509_SIG);
    ERR_clear_error();
    return key || sealed;
  }
  if (absl::StrContains(content, " PRIVATE KEY") && absl::StrContains(content, kPemBegin)) {
    return true;
  }
  // A stray byte after the key does not make it worthless. These start a secret key's packet.
  if (content.find_first_of("\x94\x95\x96\xc5") == 0) return true;
  return std::ranges::any_of(DecodePackets(content).value_or(std::vector<Packet>()),
                             &Packet::IsSecret);
}

}  // namespace rpslsig::openpgp
