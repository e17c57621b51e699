#include "rpki/provisioning/message.h"

#include <openssl/err.h>

#include <algorithm>

#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/signed_content.h"
#include "rpki/x509_rules.h"

namespace rpslsig {
namespace {

constexpr int kBpkiSecurityBits = 112;  // RSA-2048 and SHA-224.

// Decoding takes some fifty times the bytes of a tiny element, and comes before any signature.
absl::Status CheckParts(string_view bytes) {
  if (bytes.size() > limits::kPeerReplyBytes) return TooLarge("it", limits::kPeerReplyBytes);
  const unsigned char* at = Unsigned(bytes);
  const unsigned char* const end = at + bytes.size();
  for (size_t parts = 0; at < end; ++parts) {
    if (parts == limits::kMessageParts) {
      return Invalid("it has more ASN.1 elements than the limit of ", Grouped(parts));
    }
    long length = 0;
    int tag = 0;
    int tag_class = 0;
    const int form = ASN1_get_object(&at, &length, &tag, &tag_class, end - at);
    if ((form & 0x80) != 0) return OpenSslError("not CMS signed data (RFC 6492, 3.1)");
    if ((form & V_ASN1_CONSTRUCTED) == 0) at += length;
  }
  return absl::OkStatus();
}

template <typename Ptr, typename Decoder>
absl::StatusOr<std::vector<Ptr>> DecodeAll(const std::vector<std::string>& encodings, Decoder d2i,
                                           string_view noun) {
  if (encodings.empty()) return Invalid("it holds no ", noun, " (RFC 6492, 3.1.2)");
  if (encodings.size() > limits::kMessageCertificates) {
    return Invalid("it holds more than the limit of ", Counted(limits::kMessageCertificates, noun));
  }
  std::vector<Ptr> all;
  for (const std::string& der : encodings) {
    if (der.size() > limits::kMessageCertificateBytes) {
      return TooLarge(absl::StrCat("its ", noun), limits::kMessageCertificateBytes);
    }
    all.push_back(FromDer<Ptr>(der, d2i));
    if (!all.back()) return OpenSslError(absl::StrCat("its ", noun, " cannot be read"));
  }
  return all;
}

bool IsBpkiCa(X509* x509) { return (X509_get_extension_flags(x509) & EXFLAG_CA) != 0; }

// Only the key counts, not the name: LACNIC's certificates name another issuer than its anchor.
bool Signed(X509* issuer, X509* subject) {
  EVP_PKEY* key = X509_get0_pubkey(issuer);
  return key != nullptr && X509_verify(subject, key) == 1;
}

bool RsaVerifies(EVP_PKEY* key, string_view message, string_view signature) {
  const DigestContextPtr context(EVP_MD_CTX_new());
  return context && EVP_DigestVerifyInit(context.get(), nullptr, EVP_sha256(), nullptr, key) == 1 &&
         EVP_DigestVerify(context.get(), Unsigned(signature), signature.size(), Unsigned(message),
                          message.size()) == 1;
}

// RIPE NCC's and LACNIC's certificates start in the second in which they sign.
absl::Status CheckDates(const X509* x509, absl::Time now, string_view what, string_view advice) {
  const std::optional<absl::Time> start = FromAsn1Time(X509_get0_notBefore(x509));
  const std::optional<absl::Time> end = FromAsn1Time(X509_get0_notAfter(x509));
  if (!start || !end) return Invalid(what, " has no readable dates");
  const absl::Duration slack = absl::Seconds(limits::kPeerClockSeconds);
  if (Period{*start - slack, *end + slack}.Contains(now)) return absl::OkStatus();
  return Invalid(what, " is valid from ", TimeToString(*start), " to ", TimeToString(*end),
                 ", and it is now ", TimeToString(now), " (RFC 6492, 3.1.2); check the clock",
                 advice);
}

absl::Status CheckLink(X509* issuer, X509* subject, absl::Time now) {
  int bits = 0;
  if (X509_get_signature_info(subject, nullptr, nullptr, &bits, nullptr) != 1 ||
      std::min(bits, EVP_PKEY_get_security_bits(X509_get0_pubkey(issuer))) < kBpkiSecurityBits) {
    return Invalid("its certificate is signed with a weak digest or key (RFC 7935)");
  }
  if ((X509_get_extension_flags(subject) & (EXFLAG_INVALID | EXFLAG_CRITICAL)) != 0) {
    return Invalid("its certificate has a malformed or unknown critical extension (RFC 5280, 4.2)");
  }
  const uint32_t needed =
      IsBpkiCa(subject) ? KU_KEY_CERT_SIGN : KU_DIGITAL_SIGNATURE | KU_NON_REPUDIATION;
  if ((X509_get_key_usage(subject) & needed) == 0) {
    return Invalid("the keyUsage of its certificate does not let it sign (RFC 5280, 4.2.1.3)");
  }
  return CheckDates(subject, now, "its certificate", "");
}

// The CRL's dates do not count, as AFRINIC sends a stale one. The signer chooses the CRL anyway.
absl::Status CheckNotRevoked(X509* issuer, X509* subject, const std::vector<X509CrlPtr>& crls) {
  bool covered = false;
  for (const X509CrlPtr& crl : crls) {
    if (X509_CRL_verify(crl.get(), X509_get0_pubkey(issuer)) != 1) continue;
    covered = true;
    X509_REVOKED* entry = nullptr;
    if (X509_CRL_get0_by_serial(crl.get(), &entry, X509_get0_serialNumber(subject)) != 0) {
      return Invalid("its certificate is revoked (RFC 6492, 3.1.2)");
    }
  }
  if (covered || IsBpkiCa(subject)) return absl::OkStatus();
  return Invalid("it holds no CRL from its certificate's issuer (RFC 6492, 3.1.1.5)");
}

// The anchor need not be self-signed, and APNIC's is not. Each of `cas` serves at most once.
absl::Status CheckBpkiPath(X509* subject, std::vector<X509*> cas, X509* anchor,
                           const std::vector<X509CrlPtr>& crls, absl::Time now) {
  std::vector<X509*> path = {subject};
  while (!Signed(anchor, path.back())) {
    const auto next = std::ranges::find_if(cas, [&](X509* ca) { return Signed(ca, path.back()); });
    if (next == cas.end()) {
      return Invalid("it is not signed under the identity in the server's set-up response ",
                     "(RFC 6492, 3.1.2); if the server has a new identity, get a new response");
    }
    path.push_back(*next);
    cas.erase(next);
  }
  path.push_back(anchor);
  for (size_t i = 1; i < path.size(); ++i) {
    const long most = X509_get_pathlen(path[i]);
    if (most >= 0 && static_cast<long>(i) - 1 > most) {
      return Invalid("its path is longer than a CA on it allows (RFC 5280, 4.2.1.9)");
    }
    RETURN_IF_ERROR(CheckLink(path[i], path[i - 1], now));
    RETURN_IF_ERROR(CheckNotRevoked(path[i], path[i - 1], crls));
  }
  return CheckDates(anchor, now, "the server's identity", ", or get a new set-up response");
}

absl::Status CheckMessageSigner(const SignedContent& cms, X509* anchor, absl::Time now) {
  ASSIGN_OR_RETURN(const auto certificates,
                   DecodeAll<X509Ptr>(cms.certificates, d2i_X509, "certificate"));
  ASSIGN_OR_RETURN(
      const auto crls,
      DecodeAll<X509CrlPtr>(cms.crls.value_or(std::vector<std::string>()), d2i_X509_CRL, "CRL"));
  std::vector<X509*> cas;
  std::vector<X509*> signers;
  for (const X509Ptr& x509 : certificates) {
    (IsBpkiCa(x509.get()) ? cas : signers).push_back(x509.get());
  }
  if (signers.size() != 1) {
    return Invalid("it must hold exactly one EE certificate (RFC 6492, 3.1.1.4)");
  }
  EVP_PKEY* key = X509_get0_pubkey(signers[0]);
  if (key == nullptr || EVP_PKEY_get_base_id(key) != EVP_PKEY_RSA ||
      EVP_PKEY_get_security_bits(key) < kBpkiSecurityBits) {
    return Invalid("its signer's key is not RSA of 2048 bits or more (RFC 7935, 3)");
  }
  const ASN1_OCTET_STRING* key_id = X509_get0_subject_key_id(signers[0]);
  if (key_id == nullptr) {
    return Invalid("its certificate has no key identifier (RFC 6492, 3.1.1.6.2)");
  }
  RETURN_IF_ERROR(cms.CheckSignature(View(key_id), std::bind_front(RsaVerifies, key)));
  return CheckBpkiPath(signers[0], std::move(cas), anchor, crls, now);
}

}  // namespace

absl::StatusOr<SignedMessage> SignedMessage::Verify(string_view bytes, string_view identity,
                                                    absl::Time now) {
  const auto anchor = FromDer<X509Ptr>(identity, d2i_X509);
  if (!anchor) return OpenSslError("the server's identity is not an X.509 certificate");
  RETURN_IF_ERROR(CheckParts(bytes));
  const CmsProfile profile{"RFC 6492, 3.1.1", NID_id_ct_xml, /*binary_signing_time=*/true};
  ASSIGN_OR_RETURN(SignedContent cms, SignedContent::Parse(bytes, profile));
  const absl::Status signer = CheckMessageSigner(cms, anchor.get(), now);
  ERR_clear_error();  // Of the keys that were tried in vain.
  RETURN_IF_ERROR(signer);
  if (!cms.signing_time) return Invalid("it has no signing time (RFC 6492, 3.1.1.6.4.3)");
  return SignedMessage{std::move(cms.content), *cms.signing_time};
}

}  // namespace rpslsig
