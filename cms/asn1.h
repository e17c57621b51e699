// Handles and small readers for what OpenSSL's CMS interface leaves out. Private to the module.
#pragma once

#include <openssl/cms.h>

#include <string>
#include <vector>

#include "base/openssl.h"

namespace rpslsig::cms {

using CmsPtr = Handle<CMS_ContentInfo, CMS_ContentInfo_free>;
using ObjectPtr = Handle<ASN1_OBJECT, ASN1_OBJECT_free>;

// Certificates that something else owns.
using Certificates = std::vector<X509*>;
void Borrow(const std::vector<X509Ptr>& from, Certificates& to);

inline constexpr char kBinarySigningTimeOid[] = "1.2.840.113549.1.9.16.2.46";  // RFC 6019.

// Dotted decimal.
std::string OidText(const ASN1_OBJECT* object);
ObjectPtr ObjectWithOid(const char* oid);

// As RFC 4514 writes it, in UTF-8, and safe to print.
std::string NameText(const X509_NAME* name);
// The subject, quoted, for messages.
std::string Describe(const X509* certificate);

// The elements inside a constructed DER value, each with its tag and length. Empty if malformed.
std::vector<string_view> Elements(string_view der);
// Follows `path`, an index for each level. Empty if there is no such element.
string_view ElementAt(string_view der, std::initializer_list<size_t> path);

}  // namespace rpslsig::cms
