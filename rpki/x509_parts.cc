#include "rpki/x509_parts.h"

#include "absl/strings/ascii.h"
#include "base/text.h"

namespace rpslsig {

Asn1StringPtr ToAsn1Time(absl::Time time) {
  return Asn1StringPtr(ASN1_TIME_set(nullptr, absl::ToTimeT(time)));
}

ExtensionPtr ExtensionFrom(int nid, const std::string& text) {
  return ExtensionPtr(X509V3_EXT_nconf_nid(nullptr, nullptr, nid, text.c_str()));
}

std::string AuthorityKeyIdText(string_view key_id) { return "DER:30168014" + Hex(key_id); }

NamePtr NameFromKeyId(string_view key_id) {
  NamePtr name(X509_NAME_new());
  const std::string text = absl::AsciiStrToUpper(Hex(key_id));
  const int added =
      X509_NAME_add_entry_by_NID(name.get(), NID_commonName, V_ASN1_PRINTABLESTRING, Unsigned(text),
                                 static_cast<int>(text.size()), -1, 0);
  return added == 1 ? std::move(name) : nullptr;
}

}  // namespace rpslsig
