// Makes a CA's folder. Each function wants a folder that is missing or empty, and the CA exists
// only once its `ca.json` does.
#pragma once

#include <optional>
#include <string>

#include "base/resource_set.h"
#include "rpki/ca/authority.h"

namespace rpslsig {

inline constexpr absl::Duration kAnchorLifetime = absl::Hours(24 * 3653);

// An error if the key called `name`, from `file`, is that of the CA whose folder it lies in, or has
// published in `tree`. A second CA with it would publish a CRL without the first one's revocations.
absl::Status CheckKeyIsUnused(const std::string& file, const std::string& name,
                              const std::string& tree);

// Empty strings mean the default.
struct NewCa {
  std::string folder;
  std::string parent;  // A CA's folder; none makes a trust anchor.
  ResourceSet resources;
  std::string url;     // An rsync directory; by default the parent's.
  std::string ee_url;  // An rsync or web directory.
  std::string tree;    // By default the parent's, or `repo` in the folder.
  std::string key;     // A file or a `pkcs11:` URI; by default a new key in the folder.
  absl::Time now;
  std::optional<absl::Time> expires;
};

// Also publishes the new CA and its parent. A trust anchor's folder gets `ca.tal` and
// `ca.constraints`.
absl::StatusOr<std::shared_ptr<Authority>> CreateCa(const NewCa& ca, const Passphrase& passphrase);

struct ExistingCa {
  std::string folder;
  std::string certificate;
  std::string key;  // Stays where it is.
  std::string certificate_url;
  std::string crl_url;  // By default the manifest's URL, ending in `.crl`.
  std::string ee_url;
  std::string tree;
  // The folder is an imported CA's, and gets this certificate and key. It keeps its tree and its
  // URL for EE certificates, and reissues those at its next Publish.
  bool replace = false;
};

absl::StatusOr<std::shared_ptr<Authority>> ImportCa(const ExistingCa& ca,
                                                    const Passphrase& passphrase);

}  // namespace rpslsig
