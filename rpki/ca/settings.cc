#include "rpki/ca/settings.h"

#include <nlohmann/json.hpp>

#include "base/file.h"
#include "base/input.h"
#include "base/limits.h"
#include "base/text.h"

namespace rpslsig {
namespace {

using OrderedJson = nlohmann::ordered_json;

constexpr int kFormat = 1;
constexpr char kFile[] = "/ca.json";

}  // namespace

absl::StatusOr<CaSettings> CaSettings::Read(const std::string& folder) {
  const std::string path = folder + kFile;
  if (!Exists(path)) {
    return Invalid(Printable(folder), ": not a CA's folder; make one with 'rpslsig ca init'");
  }
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, limits::kSmallFileBytes));
  try {
    const auto json = nlohmann::json::parse(text);
    if (const auto format = json.at("format").get<double>(); format != kFormat) {
      return Invalid(Printable(path), ": format ", format, " needs a later rpslsig");
    }
    return CaSettings{
        json.at("imported"),        json.at("key"),     json.at("tree"),  json.at("url"),
        json.at("certificate_url"), json.at("crl_url"), json.at("ee_url")};
  } catch (const OrderedJson::exception& error) {
    return Invalid(Printable(path), ": ", Printable(error.what()));
  }
}

absl::Status CaSettings::Write(const std::string& folder) const {
  if (!IsUtf8(key) || !IsUtf8(tree)) return Invalid("the CA's paths must be UTF-8");
  const OrderedJson json = {{"format", kFormat},  {"imported", imported},
                            {"key", key},         {"tree", tree},
                            {"url", url},         {"certificate_url", certificate_url},
                            {"crl_url", crl_url}, {"ee_url", ee_url}};
  return WriteFile(folder + kFile, json.dump(2) + "\n", {.replace = false});
}

}  // namespace rpslsig
