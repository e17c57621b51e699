#include "submit/settings.h"

#include "absl/strings/str_join.h"
#include "base/text.h"
#include "base/time.h"

namespace rpslsig::submit {
namespace {

absl::StatusOr<Api> ParseApi(string_view name) {
  if (IsNamed(name, "irrd")) return Api::kIrrd;
  if (IsNamed(name, "ripe")) return Api::kRipe;
  return Invalid("must be irrd or ripe");
}

absl::StatusOr<Carrier> ParseCarrier(string_view name) {
  if (name == "auto") return Carrier::kAuto;
  if (name == "signature") return Carrier::kSignature;
  if (name == "remarks") return Carrier::kRemarks;
  return Invalid("must be auto, signature or remarks");
}

// A signature is renewed after half its life, by a run that may be a day late.
absl::StatusOr<absl::Duration> ParseLife(string_view text) {
  ASSIGN_OR_RETURN(const absl::Duration life, ParseDuration(text));
  if (life >= absl::Hours(3 * 24)) return life;
  return Invalid("must be at least 3d, or signatures would end between two daily runs",
                 CouldBeMonths(text) ? "; m counts minutes" : "");
}

// The CA's folder is writable, and is backed up. Each registry has its own file there.
std::string DefaultState(const Settings& settings) {
  const string_view root = settings.address.root;
  const string_view name = root.substr(std::min(root.find("//") + 2, root.size()));
  return absl::StrCat(settings.ca, "/submit/", UrlEncoded(name), ".json");
}

void ReadSubmit(const ConfigTable& table, Settings& settings) {
  table.GetPath("ca", settings.ca);
  if (settings.ca.empty()) table.Refuse("ca", "is required: the folder of your CA");
  table.GetPath("passphrase-file", settings.passphrase_file);
  table.GetParsed("url", settings.address, RegistryAddress::Parse);
  if (settings.address.root.empty()) table.Refuse("url", "is required: the registry's HTTP API");
  table.GetParsed("api", settings.api, ParseApi);
  table.GetPath("password-file", settings.password_file);
  table.GetPath("api-key-file", settings.api_key_file);
  if (settings.password_file.empty() && settings.api_key_file.empty())
    table.Refuse("password-file", "give it, or api-key-file");
  table.GetPath("https-ca", settings.https_ca);
  table.GetParsed("expires", settings.expires, ParseLife);
  std::vector<std::string> attributes;
  table.Get("attributes", attributes);
  settings.attributes = absl::StrJoin(attributes, ",");
  if (const auto names = SignedNames::Parse(settings.attributes, Dialect::kRfc); !names.ok())
    table.Refuse("attributes", names.status().message());
  table.GetParsed("carrier", settings.carrier, ParseCarrier);
  table.GetParsed("wait", settings.wait, ParseDuration);
  settings.state = DefaultState(settings);
  table.GetPath("state", settings.state);
}

}  // namespace

absl::StatusOr<Settings> Settings::Load(const std::string& path) {
  ASSIGN_OR_RETURN(const ConfigTable file, ConfigTable::Load(path));
  Settings settings{Config::Read(file)};
  for (const string_view table : {"proxy", "mirror", "plugin"}) file.Skip(table);
  if (file.Has("submit")) {
    ReadSubmit(file.Table("submit"), settings);
  } else {
    file.Refuse("submit", "the table is missing; it names the CA and the registry");
  }
  RETURN_IF_ERROR(file.Finish());
  return settings;
}

}  // namespace rpslsig::submit
