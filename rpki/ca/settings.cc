#include "rpki/ca/settings.h"

#include <algorithm>
#include <filesystem>

#include "base/file.h"
#include "base/keys.h"
#include "base/text.h"

namespace rpslsig {

void CaKey::Adopt(Certificate adopted, std::string url) {
  id = Hex(adopted.key_id);
  certificate = std::make_shared<const Certificate>(std::move(adopted));
  certificate_url = std::move(url);
}

ResourceClaim CaKey::Usable() const {
  return offered ? certificate->resources.NarrowedTo({*offered}) : certificate->resources;
}

bool CaSettings::IsAnchor() const {
  return kind == Kind::kLocal && std::ranges::any_of(keys, [](const CaKey& key) {
           return key.certificate && key.certificate->self_signed;
         });
}

std::vector<const CaKey*> CaSettings::SigningKeys() const {
  std::vector<const CaKey*> offered;
  std::vector<const CaKey*> withdrawn;
  for (const CaKey& key : keys) {
    if (key.stage == CaKey::Stage::kCurrent && key.certificate)
      (key.withdrawn ? withdrawn : offered).push_back(&key);
  }
  return offered.empty() ? withdrawn : offered;
}

const CaKey* CaSettings::KeyFor(const ResourceSet& resources) const {
  const CaKey* best = nullptr;
  for (const CaKey* key : SigningKeys()) {
    const ResourceClaim usable = key->Usable();
    const auto holds = [&](const Range& range) { return usable.MayHold(range); };
    if (std::ranges::all_of(resources.ranges(), holds) &&
        (best == nullptr || key->certificate->validity.end > best->certificate->validity.end)) {
      best = key;
    }
  }
  return best;
}

ResourceClaim CaSettings::Held() const {
  ResourceClaim held;
  for (const CaKey* key : SigningKeys()) {
    const ResourceClaim usable = key->Usable();
    held.listed = held.listed.Union(usable.listed);
    for (size_t i = 0; i < held.inherited.size(); ++i)
      held.inherited[i] = held.inherited[i] || usable.inherited[i];
  }
  return held;
}

absl::Time CaSettings::Expires() const {
  absl::Time end = absl::InfinitePast();
  for (const CaKey* key : SigningKeys()) end = std::max(end, key->certificate->validity.end);
  return end;
}

std::vector<const CaKey*> CaSettings::PublishingKeys(absl::Time now) const {
  std::vector<const CaKey*> publishing;
  for (const CaKey& key : keys) {
    if (!imported() && key.certificate && now < key.certificate->validity.end)
      publishing.push_back(&key);
  }
  return publishing;
}

CaKey* CaSettings::Find(string_view id) {
  const auto found = std::ranges::find(keys, id, &CaKey::id);
  return found == keys.end() ? nullptr : &*found;
}

const CaKey* CaSettings::Find(string_view class_name, CaKey::Stage stage) const {
  const auto found = std::ranges::find_if(
      keys, [&](const CaKey& key) { return key.class_name == class_name && key.stage == stage; });
  return found == keys.end() ? nullptr : &*found;
}

absl::StatusOr<Url> CaSettings::ManifestUrl(string_view key_id) const {
  return Url::Parse(absl::StrCat(point_url, key_id, ".mft"));
}

std::string CaSettings::CrlUrl(string_view key_id) const {
  return absl::StrCat(point_url, key_id, ".crl");
}

std::string Absolute(const std::string& path) {
  std::error_code ignored;
  return IsPkcs11Uri(path) ? path : std::filesystem::absolute(path, ignored).string();
}

std::string RelativeTo(const std::string& folder, const std::string& path) {
  std::error_code error;
  const std::string relative = std::filesystem::proximate(Absolute(path), Absolute(folder), error);
  return error ? Absolute(path) : relative;
}

}  // namespace rpslsig
