#include "rpki/provisioning/identity.h"

#include "rpki/provisioning/bpki.h"

namespace rpslsig {

absl::StatusOr<std::string> MakeIdentityCertificate(EVP_PKEY* key, absl::Time now) {
  // A new identity must go to the parent by hand, so it lasts long. APNIC has refused 100 years.
  constexpr absl::Duration kLife = absl::Hours(24 * (15 * 365 + 4));
  const Identity self{.key = std::shared_ptr<EVP_PKEY>(key, [](EVP_PKEY*) {})};
  return MakeBpkiCertificate(self, key, {now - absl::Hours(1), now + kLife}, /*is_ca=*/true);
}

absl::StatusOr<absl::Time> IdentityExpiry(string_view certificate) {
  const auto x509 = FromDer<X509Ptr>(certificate, d2i_X509);
  const std::optional<absl::Time> end =
      FromAsn1Time(x509 ? X509_get0_notAfter(x509.get()) : nullptr);
  if (!end || X509_get0_pubkey(x509.get()) == nullptr) {
    return OpenSslError("the identity is not an X.509 certificate");
  }
  return *end;
}

}  // namespace rpslsig
