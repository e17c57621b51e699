#include "rpki/ca/own_certificate.h"

#include "base/file.h"
#include "base/input.h"
#include "base/keys.h"
#include "base/limits.h"
#include "base/pem.h"
#include "rpki/tal.h"

namespace rpslsig {
namespace {

constexpr char kNextTal[] = "/ca-next.tal";
constexpr char kNextConstraints[] = "/ca-next.constraints";

absl::Status WriteTal(const std::string& path, const CaKey& key) {
  const absl::StatusOr<Tal> tal =
      Tal::Parse(ReadTextFile(path, limits::kSmallFileBytes).value_or(""), path);
  if (tal.ok() && tal->key_bits == key.certificate->key_bits) return absl::OkStatus();
  const auto x509 = FromDer<X509Ptr>(key.certificate->der, d2i_X509);
  if (!x509) return OpenSslError("cannot read the anchor's certificate");
  return WriteFile(
      path, absl::StrCat(key.certificate_url, "\n\n",
                         Base64Lines(ToDer(X509_get_X509_PUBKEY(x509.get()), i2d_X509_PUBKEY))));
}

absl::Status WriteAnchorFiles(const std::string& folder, const CaSettings& settings) {
  const std::string tree = Within(folder, settings.tree);
  for (const CaKey& key : settings.keys) {
    if (!key.certificate) continue;
    ASSIGN_OR_RETURN(const Url url, Url::Parse(key.certificate_url));
    RETURN_IF_ERROR(MakeDirectories(DirectoryOf(url.PathIn(tree))));
    RETURN_IF_ERROR(WriteFile(url.PathIn(tree), key.certificate->der));
  }
  for (const std::string& id : settings.retired) {
    ASSIGN_OR_RETURN(const Url url, Url::Parse(absl::StrCat(settings.url, id, ".cer")));
    RETURN_IF_ERROR(RemoveAll(url.PathIn(tree)));
  }
  RETURN_IF_ERROR(WriteTal(folder + "/ca.tal", *settings.Find("", CaKey::Stage::kCurrent)));
  const CaKey* next = settings.Find("", CaKey::Stage::kNew);
  if (next == nullptr || !next->certificate) {
    RETURN_IF_ERROR(RemoveAll(folder + kNextTal));
    return RemoveAll(folder + kNextConstraints);
  }
  // First, so that the TAL is never there without its limits.
  const std::string limits = ReadFile(folder + "/ca.constraints", limits::kSmallFileBytes)
                                 .value_or(Constraints::TextFor(settings.Held().listed));
  RETURN_IF_ERROR(WriteFile(folder + kNextConstraints, limits));
  return WriteTal(folder + kNextTal, *next);
}

}  // namespace

absl::Status WriteOwnCertificates(const std::string& folder, const CaSettings& settings) {
  if (settings.remote()) return absl::OkStatus();
  RETURN_IF_ERROR(WriteFile(folder + "/ca.cer", settings.SigningKeys()[0]->certificate->der));
  return settings.IsAnchor() ? WriteAnchorFiles(folder, settings) : absl::OkStatus();
}

absl::Status WriteConstraints(const std::string& folder, const ResourceSet& resources) {
  return WriteFile(folder + "/ca.constraints", Constraints::TextFor(resources));
}

}  // namespace rpslsig
