// CaSettings as `ca.json` holds them.

#include <algorithm>

#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "rpki/ca/json_file.h"
#include "rpki/ca/settings.h"

namespace rpslsig {
namespace {

constexpr int kSettingsFormat = 2;
constexpr char kSettingsFile[] = "/ca.json";

constexpr string_view kKindNames[] = {"local", "imported", "remote"};
constexpr string_view kStageNames[] = {"new", "current", "old"};

template <typename Enum, size_t Size>
absl::StatusOr<Enum> GetNamed(const nlohmann::json& json, const char* member,
                              const string_view (&names)[Size]) {
  const auto* found = std::ranges::find(names, json.at(member).get<std::string>());
  if (found == std::end(names)) return Invalid("unknown ", member);
  return static_cast<Enum>(found - names);
}

absl::StatusOr<CaKey> ReadKey(const nlohmann::json& json) {
  CaKey key{.id = json.at("id"), .key = json.at("key"), .class_name = json.value("class", "")};
  ASSIGN_OR_RETURN(key.stage, GetNamed<CaKey::Stage>(json, "stage", kStageNames));
  RETURN_IF_ERROR(GetTime(json, "since", key.since));
  RETURN_IF_ERROR(GetTime(json, "withdrawn", key.withdrawn));
  RETURN_IF_ERROR(GetResources(json, "offered", key.offered));
  if (!json.contains("certificate")) return key;
  ASSIGN_OR_RETURN(const std::string der, GetBase64(json, "certificate"));
  ASSIGN_OR_RETURN(Certificate certificate, Certificate::Parse(der));
  RETURN_IF_ERROR(certificate.fault);
  if (!certificate.is_ca) return Invalid("not a CA certificate");
  key.Adopt(std::move(certificate), json.at("certificate_url"));
  key.crl_url = json.at("crl_url");
  return key;
}

CaJson KeyToJson(const CaKey& key) {
  CaJson json = {{"id", key.id}, {"key", key.key}, {"stage", std::string(Name(key.stage))}};
  if (!key.class_name.empty()) json["class"] = key.class_name;
  PutTime(json, "since", key.since);
  PutTime(json, "withdrawn", key.withdrawn);
  if (key.offered) json["offered"] = key.offered->ToString();
  if (!key.certificate) return json;
  json["certificate_url"] = key.certificate_url;
  json["crl_url"] = key.crl_url;
  json["certificate"] = Base64Encode(key.certificate->der);
  return json;
}

bool IsKeyName(const std::string& id) {
  return id.size() == 40 && id.find_first_not_of("0123456789abcdef") == std::string::npos;
}

// Publishing replaces the whole of `point_url`, and removes files that are named after keys.
absl::Status CheckFitsTogether(const CaSettings& settings) {
  if (!std::ranges::all_of(settings.keys, IsKeyName, &CaKey::id) ||
      !std::ranges::all_of(settings.retired, IsKeyName)) {
    return Invalid("a key's identifier is not 40 hexadecimal digits");
  }
  for (const CaKey& key : settings.keys) {
    if (key.class_name.empty() == settings.remote())
      return Invalid("a key has a class if the CA is remote, and only then");
    if (!key.certificate || settings.imported()) continue;
    const absl::StatusOr<Url> manifest_url = settings.ManifestUrl(key.id);
    if (!manifest_url.ok() || !manifest_url->SameFile(*key.certificate->manifest_url))
      return Invalid("point_url is not where the certificate of ", key.id, " has its manifest");
  }
  if (!settings.remote() &&
      (std::ranges::count(settings.keys, CaKey::Stage::kCurrent, &CaKey::stage) != 1 ||
       settings.SigningKeys().empty())) {
    return Invalid("it must have one current key, with a certificate");
  }
  return absl::OkStatus();
}

absl::Status ReadSecondFormat(const nlohmann::json& json, CaSettings& settings) {
  ASSIGN_OR_RETURN(settings.kind, GetNamed<CaSettings::Kind>(json, "kind", kKindNames));
  settings.point_url = json.at("point_url");
  settings.handle = json.value("handle", "");
  settings.notification_url = json.value("notification_url", "");
  settings.retired = json.at("retired").get<std::vector<std::string>>();
  settings.reissue_due = json.at("reissue_due");
  RETURN_IF_ERROR(GetResources(json, "wanted", settings.wanted));
  for (const nlohmann::json& item : json.at("keys")) {
    ASSIGN_OR_RETURN(settings.keys.emplace_back(), At("keys", ReadKey(item)));
  }
  return CheckFitsTogether(settings);
}

absl::Status CheckPathsAreText(const CaSettings& settings) {
  const bool text = IsUtf8(settings.tree) && IsUtf8(settings.parent) &&
                    std::ranges::all_of(settings.keys, IsUtf8, &CaKey::key);
  return text ? absl::OkStatus() : Invalid("the CA's paths must be UTF-8");
}

}  // namespace

string_view Name(CaKey::Stage stage) { return kStageNames[static_cast<size_t>(stage)]; }

absl::StatusOr<CaSettings> CaSettings::Read(const std::string& folder) {
  const std::string path = folder + kSettingsFile;
  if (!Exists(path)) {
    return Invalid(Printable(folder), ": not a CA's folder; make one with 'rpslsig ca init' or ",
                   "'rpslsig ca request'");
  }
  CaSettings settings;
  bool first_format = false;
  const auto read = [&](const nlohmann::json& json) {
    settings.tree = json.at("tree");
    settings.url = json.at("url");
    settings.ee_url = json.at("ee_url");
    settings.parent = json.value("parent", "");
    first_format = json.at("format") == 1;
    if (!first_format) return ReadSecondFormat(json, settings);
    settings.kind = json.at("imported") ? Kind::kImported : Kind::kLocal;
    settings.keys.push_back({.key = json.at("key"),
                             .certificate_url = json.at("certificate_url"),
                             .crl_url = json.at("crl_url")});
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(ReadCaJson(path, kSettingsFormat, limits::kSmallFileBytes, read));
  if (!first_format) return settings;
  ASSIGN_OR_RETURN(Certificate certificate, Certificate::Load(folder + "/ca.cer"));
  if (!certificate.is_ca) return Invalid(Printable(folder), "/ca.cer: not a CA certificate");
  settings.point_url = std::string(certificate.manifest_url->directory());
  settings.keys[0].Adopt(std::move(certificate), settings.keys[0].certificate_url);
  return settings;
}

std::string CaSettings::ToJson() const {
  CaJson json = {{"format", kSettingsFormat},
                 {"kind", std::string(kKindNames[static_cast<size_t>(kind)])},
                 {"tree", tree},
                 {"url", url},
                 {"point_url", point_url},
                 {"ee_url", ee_url}};
  if (!parent.empty()) json["parent"] = parent;
  if (!handle.empty()) json["handle"] = handle;
  if (!notification_url.empty()) json["notification_url"] = notification_url;
  if (wanted) json["wanted"] = wanted->ToString();
  json["reissue_due"] = reissue_due;
  json["retired"] = retired;
  json["keys"] = CaJson::array();
  for (const CaKey& key : keys) json["keys"].push_back(KeyToJson(key));
  return json.dump(2, ' ', false, CaJson::error_handler_t::replace) + "\n";
}

absl::Status CaSettings::WriteFirst(const std::string& folder) const {
  RETURN_IF_ERROR(CheckPathsAreText(*this));
  if (keys.size() != 1) return WriteFile(folder + kSettingsFile, ToJson(), {.replace = false});
  CaJson json = {{"format", 1},
                 {"imported", imported()},
                 {"key", keys[0].key},
                 {"tree", tree},
                 {"url", url},
                 {"certificate_url", keys[0].certificate_url},
                 {"crl_url", keys[0].crl_url},
                 {"ee_url", ee_url}};
  if (!parent.empty()) json["parent"] = parent;
  return WriteFile(folder + kSettingsFile, json.dump(2) + "\n", {.replace = false});
}

absl::Status CaSettings::Replace(const std::string& folder) const {
  RETURN_IF_ERROR(CheckPathsAreText(*this));
  const std::string text = ToJson();
  if (text.size() > limits::kSmallFileBytes)
    return TooLarge(folder + kSettingsFile, limits::kSmallFileBytes);
  return WriteFile(folder + kSettingsFile, text);
}

}  // namespace rpslsig
