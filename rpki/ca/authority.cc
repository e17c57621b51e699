// Opening a CA, and keeping up with its settings.

#include "rpki/ca/authority.h"

#include "absl/strings/strip.h"
#include "base/keys.h"
#include "base/text.h"

namespace rpslsig {
namespace {

// All that decides what the CA's published files should be.
std::string Material(const CaSettings& settings) {
  std::string material;
  for (const CaKey& key : settings.keys) {
    if (!key.certificate) continue;
    absl::StrAppend(&material, key.certificate->der, key.certificate_url, " ", key.crl_url, " ",
                    Name(key.stage), key.withdrawn ? " withdrawn " : " ",
                    key.Usable().listed.ToString(), "\n");
  }
  return material;
}

}  // namespace

absl::StatusOr<std::shared_ptr<Authority>> Authority::Open(const std::string& folder,
                                                           const Passphrase& passphrase) {
  ASSIGN_OR_RETURN(CaSettings settings, CaSettings::Read(folder));
  return Open(folder, std::move(settings), passphrase);
}

absl::StatusOr<std::shared_ptr<Authority>> Authority::Open(const std::string& folder,
                                                           CaSettings settings,
                                                           const Passphrase& passphrase) {
  if (settings.remote() && settings.ee_url.empty()) {
    return Invalid(Printable(folder), ": the CA has no parent yet; give the answers to its two ",
                   "requests to 'rpslsig ca connect'");
  }
  std::shared_ptr<Authority> ca(new Authority(folder, settings, passphrase));
  RETURN_IF_ERROR(ca->Take(std::move(settings)));
  // A passphrase is asked for, or a key found to be missing, before any work is done.
  const SettingsPtr taken = ca->settings();
  for (const CaKey* key : taken->SigningKeys()) RETURN_IF_ERROR(ca->IssuerFor(*key).status());
  return ca;
}

Authority::Authority(std::string folder, const CaSettings& settings, Passphrase passphrase)
    : folder_(std::move(folder)),
      tree_(Within(folder_, settings.tree)),
      ee_url_(settings.ee_url),
      passphrase_(std::move(passphrase)) {}

std::shared_ptr<const CaSettings> Authority::settings() const {
  const std::lock_guard lock(mutex_);
  return settings_;
}

absl::Status Authority::Take(CaSettings settings) const {
  if (settings.ee_url != ee_url_ || Within(folder_, settings.tree) != tree_)
    return Invalid(Printable(folder_), ": it now holds another CA; start again");
  const std::lock_guard lock(mutex_);
  if (settings_ && settings_->ToJson() == settings.ToJson()) return absl::OkStatus();
  std::erase_if(keys_, [&](const auto& entry) { return settings.Find(entry.first) == nullptr; });
  settings_ = std::make_shared<const CaSettings>(std::move(settings));
  return absl::OkStatus();
}

absl::StatusOr<Authority::SettingsPtr> Authority::Load() const {
  if (Exists(folder_ + "/ca.json")) {
    ASSIGN_OR_RETURN(CaSettings read, CaSettings::Read(folder_));
    RETURN_IF_ERROR(Take(read));
    // Another thread may have read the file earlier, and have taken its copy since.
    SettingsPtr taken = settings();
    return taken->ToJson() == read.ToJson() ? taken
                                            : std::make_shared<const CaSettings>(std::move(read));
  }
  return settings();
}

absl::Status Authority::Store(const CaSettings& settings) const {
  RETURN_IF_ERROR(settings.Replace(folder_));
  return Take(settings);
}

absl::Status Authority::Change(absl::FunctionRef<absl::Status(CaSettings&)> edit) const {
  ASSIGN_OR_RETURN(const Journal journal, Journal::Lock(folder_));
  ASSIGN_OR_RETURN(const SettingsPtr before, Load());
  CaSettings after = *before;
  RETURN_IF_ERROR(edit(after));
  if (Material(after) != Material(*before)) after.reissue_due = true;
  return after.ToJson() == before->ToJson() ? absl::OkStatus() : Store(after);
}

absl::StatusOr<std::shared_ptr<EVP_PKEY>> Authority::PrivateKey(const CaKey& key) const {
  const std::lock_guard lock(mutex_);
  if (const auto known = keys_.find(key.id); known != keys_.end()) return known->second;
  absl::StatusOr<KeyPtr> loaded = LoadPrivateKey(Within(folder_, key.key), passphrase_);
  if (absl::IsNotFound(loaded.status()) && settings_->imported()) {
    return Invalid(loaded.status().message(), "; if the CA has changed its key, give the new one ",
                   "to 'rpslsig ca import --replace'");
  }
  RETURN_IF_ERROR(loaded.status());
  if (key.certificate)
    RETURN_IF_ERROR(At(Printable(folder_), key.certificate->CheckMatches(loaded->get())));
  return keys_[key.id] = *std::move(loaded);
}

absl::StatusOr<Issuer> Authority::IssuerFor(const CaKey& key) const {
  ASSIGN_OR_RETURN(std::shared_ptr<EVP_PKEY> private_key, PrivateKey(key));
  ASSIGN_OR_RETURN(Url certificate_url, At(Printable(folder_), Url::Parse(key.certificate_url)));
  ASSIGN_OR_RETURN(Url crl_url, At(Printable(folder_), Url::Parse(key.crl_url)));
  return Issuer{std::move(private_key), *key.certificate, std::move(certificate_url),
                std::move(crl_url)};
}

std::optional<std::string> Authority::SerialAt(const Url& url) const {
  string_view serial = url.file_name();
  if (url.directory() != ee_url_ || !absl::ConsumeSuffix(&serial, ".cer") || !IsOurSerial(serial))
    return std::nullopt;
  return std::string(serial);
}

absl::StatusOr<std::string> Authority::FileOf(const Issued& entry) const {
  if (entry.use == Issued::Use::kCa)
    return absl::StrCat(folder_, "/children/", entry.serial, ".cer");
  ASSIGN_OR_RETURN(const Url url, Url::Parse(entry.url));
  return url.PathIn(tree_);
}

}  // namespace rpslsig
