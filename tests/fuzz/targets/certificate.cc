// Resource certificates and CRLs.
#include <algorithm>
#include <set>

#include "rpki/asn1.h"
#include "rpki/crl.h"
#include "rpsl/explain.h"
#include "tests/fuzz/harness.h"
#include "tests/support/pki/test_pki.h"

namespace rpslsig::fuzz_certificate {

constexpr char kTree[] = "tests/vectors/rpsl/repository/rpki.example.net";
constexpr size_t kSignatureBytes = 256;

std::set<std::string> GenuineParts() {
  std::set<std::string> parts;
  for (const std::string& path : FilesIn(kTree)) {
    if (path.ends_with(".cer"))
      parts.insert(Must(Certificate::Parse(Slurp(path))).issuer.signed_part);
  }
  return parts;
}

// A CRL's entries are read only behind its signature. So the vectors' CA gets a key that we have,
// and that signs whatever stands where the signed part of a CRL would.
void CheckCrl(string_view der) {
  static const Certificate& ca = *[] {
    auto* holder =
        new Certificate(Must(Certificate::Load(absl::StrCat(kTree, "/repo/rir/holder.cer"))));
    holder->key = TestPki().anchor.certificate.key;
    return holder;
  }();
  const absl::Status as_it_is = Crl::Verify(der, ca).status();
  Require(!as_it_is.ok());
  if (!FailsWith(as_it_is, "does not verify") || der.size() < kSignatureBytes) return;

  IssuerProof proof;
  const auto list = FromDer<asn1::CertificateListPtr>(der, asn1::d2i_CertificateList);
  Must(ReadProof(der, list->tbs->issuer, list->algorithm, list->algorithm, list->signature, proof));
  der.remove_suffix(kSignatureBytes);
  const absl::StatusOr<Crl> crl =
      Crl::Verify(absl::StrCat(der, Must(RsaSign(TestPki::Key(0).get(), proof.signed_part))), ca);
  if (!crl.ok()) return;
  Require(crl->period.start <= crl->period.end && std::ranges::is_sorted(crl->serials));
}

void Fuzz(string_view input) {
  static const auto& genuine = *new std::set<std::string>(GenuineParts());
  const auto path = VectorTrust().paths->Validate(input, "input", VectorTrust().Now());
  Require(path->certified.has_value() != path->finding.has_value());
  if (path->certified) Require(genuine.contains(path->certificate->issuer.signed_part));
  Require(!Explain(*path, "").empty());
  if (!path->certificate) CheckCrl(input);
}

const FuzzTarget kTarget("certificate", Fuzz);

}  // namespace rpslsig::fuzz_certificate
