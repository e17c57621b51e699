#include "rpki/crl.h"

#include <algorithm>

#include "rpki/asn1.h"

namespace rpslsig {
namespace {

absl::Status ReadExtensions(const STACK_OF(X509_EXTENSION) * all, IssuerProof& proof, Crl& crl) {
  const auto find = [&](int nid) -> X509_EXTENSION* {
    X509_EXTENSION* found = X509v3_get_ext(all, X509v3_get_ext_by_NID(all, nid, -1));
    return found != nullptr && X509_EXTENSION_get_critical(found) == 0 ? found : nullptr;
  };
  X509_EXTENSION* key_id = find(NID_authority_key_identifier);
  X509_EXTENSION* number = find(NID_crl_number);
  if (X509v3_get_ext_count(all) != 2 || key_id == nullptr || number == nullptr) {
    return Invalid("its extensions must be just the authority key identifier and the CRL number, ",
                   "neither critical (RFC 6487, 5)");
  }
  ASSIGN_OR_RETURN(proof.key_id, ReadAuthorityKeyId(key_id));
  const auto value = DecodeExtension<Asn1IntegerPtr>(number);
  if (!value) return OpenSslError("the CRL number is no integer (RFC 5280, 5.2.3)");
  ASSIGN_OR_RETURN(crl.number, ReadCounter(value.get(), "the CRL number", "RFC 5280, 5.2.3"));
  return absl::OkStatus();
}

absl::Status ReadEntries(const STACK_OF(X509_REVOKED) * entries, Crl& crl) {
  for (int i = 0; i < sk_X509_REVOKED_num(entries); ++i) {
    const X509_REVOKED* entry = sk_X509_REVOKED_value(entries, i);
    if (X509_REVOKED_get_ext_count(entry) > 0) {
      return Invalid("an entry has extensions (RFC 6487, 5)");
    }
    ASSIGN_OR_RETURN(crl.serials.emplace_back(), ReadSerial(X509_REVOKED_get0_serialNumber(entry)));
  }
  std::sort(crl.serials.begin(), crl.serials.end());
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Crl> Crl::Verify(string_view der, const Certificate& ca) {
  const auto x509 = FromDer<asn1::CertificateListPtr>(der, asn1::d2i_CertificateList);
  if (!x509) return OpenSslError("not a CRL in DER (RFC 5280, 5.1)");
  const asn1::TbsCertList& tbs = *x509->tbs;
  if (ASN1_INTEGER_get(tbs.version) != X509_CRL_VERSION_2) {
    return Invalid("the version is not 2 (RFC 6487, 5)");
  }
  IssuerProof proof;
  Crl crl;
  RETURN_IF_ERROR(
      ReadProof(der, tbs.issuer, tbs.algorithm, x509->algorithm, x509->signature, proof));
  RETURN_IF_ERROR(ReadExtensions(tbs.extensions, proof, crl));
  RETURN_IF_ERROR(ca.CheckIssued(proof));
  crl.utf8_issuer = proof.utf8_name;
  ASSIGN_OR_RETURN(crl.period.start, ReadTime(tbs.this_update, "thisUpdate"));
  ASSIGN_OR_RETURN(crl.period.end, ReadTime(tbs.next_update, "nextUpdate"));
  if (crl.period.start > crl.period.end) {
    return Invalid("thisUpdate is later than nextUpdate (RFC 5280, 5.1.2.5)");
  }
  RETURN_IF_ERROR(ReadEntries(tbs.revoked, crl));
  return crl;
}

bool Crl::Revokes(const Certificate& certificate) const {
  return std::binary_search(serials.begin(), serials.end(), certificate.serial);
}

}  // namespace rpslsig
