// The parts of which our certificates, CRLs and requests are made. Each is null if OpenSSL fails.
#pragma once

#include <openssl/x509v3.h>

#include <string>

#include "base/openssl.h"

namespace rpslsig {

using NamePtr = Handle<X509_NAME, X509_NAME_free>;
using ExtensionPtr = Handle<X509_EXTENSION, X509_EXTENSION_free>;

Asn1StringPtr ToAsn1Time(absl::Time time);

// `text` is in OpenSSL's configuration syntax, in which a comma starts a new value.
ExtensionPtr ExtensionFrom(int nid, const std::string& text);
std::string AuthorityKeyIdText(string_view key_id);

// RFC 6487, 8 suggests a name made from the key.
NamePtr NameFromKeyId(string_view key_id);

}  // namespace rpslsig
