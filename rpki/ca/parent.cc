#include "rpki/ca/parent.h"

#include "base/keys.h"
#include "base/text.h"
#include "base/time.h"

namespace rpslsig {

absl::StatusOr<Descriptor> LockKeys(const std::string& folder) {
  return LockFile(folder + "/keys-lock");
}

absl::Status TakeCertificate(const Authority& ca, const Certificate& certificate,
                             const std::string& url, SyncReport& report) {
  return ca.Change([&](CaSettings& settings) -> absl::Status {
    CaKey* key = settings.Find(Hex(certificate.key_id));
    if (key == nullptr) return Invalid("the certificate is for none of the CA's keys");
    if (key->certificate && key->certificate->der == certificate.der && key->certificate_url == url)
      return absl::OkStatus();
    report.done.push_back(absl::StrCat("the ", Name(key->stage), " key's certificate holds ",
                                       certificate.resources.ToString(), " until ",
                                       TimeToString(certificate.validity.end)));
    key->Adopt(certificate, url);
    key->offered.reset();
    if (key->crl_url.empty()) key->crl_url = settings.CrlUrl(key->id);
    return absl::OkStatus();
  });
}

absl::StatusOr<CaKey> NewKeyFile(const std::string& folder, const std::string& class_name,
                                 CaKey::Stage stage) {
  ASSIGN_OR_RETURN(const KeyPtr key, GenerateKey());
  ASSIGN_OR_RETURN(const std::string id, KeyName(key.get()));
  const std::string file = absl::StrCat("keys/", id, ".key");
  RETURN_IF_ERROR(MakeDirectories(folder + "/keys"));
  RETURN_IF_ERROR(SyncDirectory(folder));
  RETURN_IF_ERROR(SavePrivateKey(Within(folder, file), key.get()));
  return CaKey{.id = id, .key = file, .class_name = class_name, .stage = stage};
}

}  // namespace rpslsig
