#include "rpki/x509_rules.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "base/text.h"
#include "rpki/x509_parts.h"

namespace rpslsig {
namespace {

constexpr size_t kCounterOctets = 20;

}  // namespace

absl::Status ReadProof(string_view der, const X509_NAME* issuer, const X509_ALGOR* inner,
                       const X509_ALGOR* outer, const ASN1_BIT_STRING* signature,
                       IssuerProof& proof) {
  proof.name = NameDer(issuer);
  const std::optional<DerElement> all = DerElement::First(der);
  const std::optional<DerElement> first = all ? DerElement::First(all->content) : std::nullopt;
  if (first && all->constructed && first->constructed)
    proof.signed_part = std::string(first->whole);
  proof.signature = std::string(View(signature));
  if (proof.signed_part.empty()) return Invalid("the encoding is not DER (RFC 5280, 4.1)");
  if (AlgorithmOf(inner) != NID_sha256WithRSAEncryption ||
      AlgorithmOf(outer) != NID_sha256WithRSAEncryption) {
    return Invalid("the signature algorithm is not sha256WithRSAEncryption (RFC 7935, 2)");
  }
  if ((signature->flags & 7) != 0) return Invalid("the signature has unused bits (RFC 7935, 2)");
  return CheckName(issuer, "issuer", "4.4", &proof.utf8_name);
}

int AlgorithmOf(const X509_ALGOR* algorithm) {
  if (algorithm == nullptr) return NID_undef;
  const ASN1_OBJECT* oid = nullptr;
  int parameters = 0;
  X509_ALGOR_get0(&oid, &parameters, nullptr, algorithm);
  return parameters == V_ASN1_UNDEF || parameters == V_ASN1_NULL ? OBJ_obj2nid(oid) : NID_undef;
}

std::string NameDer(const X509_NAME* name) { return ToDer(name, i2d_X509_NAME); }

bool SameName(string_view a_der, string_view b_der) {
  if (a_der == b_der) return true;
  // RFC 5280, 7.1 ignores letter case and runs of spaces.
  const auto a = FromDer<NamePtr>(a_der, d2i_X509_NAME);
  const auto b = FromDer<NamePtr>(b_der, d2i_X509_NAME);
  return a && b && X509_NAME_cmp(a.get(), b.get()) == 0;
}

absl::Status CheckName(const X509_NAME* name, string_view role, string_view section, bool* utf8) {
  int common_names = 0;
  int serial_numbers = 0;
  const int count = X509_NAME_entry_count(name);
  for (int i = 0; i < count; ++i) {
    const X509_NAME_ENTRY* entry = X509_NAME_get_entry(name, i);
    const int nid = OBJ_obj2nid(X509_NAME_ENTRY_get_object(entry));
    common_names += nid == NID_commonName ? 1 : 0;
    serial_numbers += nid == NID_serialNumber ? 1 : 0;
    const int type = ASN1_STRING_type(X509_NAME_ENTRY_get_data(entry));
    if (utf8 != nullptr && nid == NID_commonName && type == V_ASN1_UTF8STRING) {
      *utf8 = true;
    } else if (type != V_ASN1_PRINTABLESTRING) {
      return Invalid("the ", role, " name is not a PrintableString (RFC 6487, ", section, ")");
    }
  }
  if (common_names != 1 || serial_numbers > 1 || count != common_names + serial_numbers) {
    return Invalid("the ", role, " name is not one commonName and at most one serialNumber ",
                   "(RFC 6487, ", section, ")");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> ReadCounter(const ASN1_INTEGER* number, string_view what,
                                        string_view section) {
  const string_view magnitude = View(number);
  if (ASN1_STRING_type(number) != V_ASN1_INTEGER) {
    return Invalid(what, " is negative (", section, ")");
  }
  // The limit is on the encoding, which gives a number with its top bit set one octet more.
  if (magnitude.size() > kCounterOctets ||
      (magnitude.size() == kCounterOctets && (magnitude[0] & 0x80) != 0)) {
    return Invalid(what, " is longer than 20 octets (", section, ")");
  }
  return absl::StrCat(std::string(kCounterOctets - magnitude.size(), '\0'), magnitude);
}

absl::StatusOr<std::string> ReadSerial(const ASN1_INTEGER* serial) {
  ASSIGN_OR_RETURN(std::string octets, ReadCounter(serial, "a serial number", "RFC 5280, 4.1.2.2"));
  if (octets.find_first_not_of('\0') == std::string::npos) {
    return Invalid("a serial number is zero (RFC 6487, 4.2)");
  }
  return octets;
}

std::string SerialToString(string_view octets) {
  octets.remove_prefix(std::min(octets.find_first_not_of('\0'), octets.size()));
  return absl::AsciiStrToUpper(Hex(octets));
}

absl::StatusOr<absl::Time> ReadTime(const ASN1_TIME* time, string_view what) {
  const std::optional<absl::Time> value = FromAsn1Time(time);
  if (!value) return Invalid(what, " is missing or is no time (RFC 5280, 4.1.2.5)");
  const bool short_form = *value < absl::FromUnixSeconds(2524608000);  // 2050.
  if (ASN1_STRING_type(time) != (short_form ? V_ASN1_UTCTIME : V_ASN1_GENERALIZEDTIME) ||
      View(time).size() != (short_form ? 13U : 15U) || View(time).back() != 'Z') {
    return Invalid(what, " must be a UTCTime before 2050 and a GeneralizedTime from then on, ",
                   "in UTC and to the second (RFC 5280, 4.1.2.5)");
  }
  return *value;
}

absl::StatusOr<std::string> ReadAuthorityKeyId(X509_EXTENSION* extension) {
  const auto id = DecodeExtension<Handle<AUTHORITY_KEYID, AUTHORITY_KEYID_free>>(extension);
  if (!id || id->keyid == nullptr || View(id->keyid).size() != SHA_DIGEST_LENGTH ||
      id->issuer != nullptr || id->serial != nullptr) {
    return Invalid("the authority key identifier is not just a 160-bit key identifier ",
                   "(RFC 6487, 4.8.3)");
  }
  return std::string(View(id->keyid));
}

}  // namespace rpslsig
