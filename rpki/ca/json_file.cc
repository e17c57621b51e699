#include "rpki/ca/json_file.h"

#include "base/input.h"
#include "base/text.h"
#include "base/time.h"

namespace rpslsig {

absl::Status ReadCaJson(const std::string& path, int latest, size_t limit,
                        absl::FunctionRef<absl::Status(const nlohmann::json&)> read) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, limit));
  try {
    const auto json = nlohmann::json::parse(text);
    if (const auto format = json.at("format").get<double>(); format < 1 || format > latest) {
      return Invalid(Printable(path), ": format ", format, " needs a later rpslsig");
    }
    return At(Printable(path), read(json));
  } catch (const nlohmann::json::exception& error) {
    return Invalid(Printable(path), ": ", Printable(error.what()));
  }
}

void PutTime(CaJson& json, const char* name, std::optional<absl::Time> time) {
  if (time) json[name] = TimeToString(*time);
}

absl::Status GetTime(const nlohmann::json& json, const char* name,
                     std::optional<absl::Time>& time) {
  if (!json.contains(name)) return absl::OkStatus();
  ASSIGN_OR_RETURN(time, At(name, ParseTime(json.at(name).get<std::string>())));
  return absl::OkStatus();
}

absl::Status GetResources(const nlohmann::json& json, const char* name,
                          std::optional<ResourceSet>& resources) {
  if (!json.contains(name)) return absl::OkStatus();
  ASSIGN_OR_RETURN(resources, At(name, ResourceSet::Parse(json.at(name).get<std::string>())));
  return absl::OkStatus();
}

absl::StatusOr<std::string> GetBase64(const nlohmann::json& json, const char* name) {
  std::optional<std::string> bytes = Base64Decode(json.at(name).get<std::string>());
  if (!bytes) return Invalid(name, " is not base64");
  return *std::move(bytes);
}

}  // namespace rpslsig
