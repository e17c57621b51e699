#include "plugin/settings.h"

#include <filesystem>

#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"

namespace rpslsig {
namespace {

absl::StatusOr<OnOutage> ParseOnOutage(string_view name) {
  if (name == "policy") return OnOutage::kPolicy;
  if (name == "refuse") return OnOutage::kRefuse;
  if (name == "accept") return OnOutage::kAccept;
  return Invalid(Quoted(name), " is not policy, refuse or accept");
}

absl::StatusOr<absl::Duration> ParseDeadline(string_view text) {
  ASSIGN_OR_RETURN(const absl::Duration deadline, ParseDuration(text));
  if (deadline < absl::Seconds(1) || deadline > absl::Seconds(limits::kDeadlineSeconds)) {
    return Invalid("must be from 1s to ", limits::kDeadlineSeconds, "s");
  }
  return deadline;
}

}  // namespace

absl::StatusOr<Settings> Settings::Load(const std::string& path) {
  // Through a link, relative paths mean the same as they do to the programs that read its target.
  std::error_code error;
  std::string absolute = std::filesystem::canonical(path, error);
  if (error) absolute = std::filesystem::absolute(path, error);
  ASSIGN_OR_RETURN(const ConfigTable file, ConfigTable::Load(absolute));
  Settings settings{Config::Read(file), Printable(absolute)};
  const ConfigTable table = file.Table("plugin");
  table.GetParsed("deadline", settings.plugin.deadline, ParseDeadline);
  table.GetParsed("import-deadline", settings.plugin.import_deadline, ParseDeadline);
  table.GetParsed("on-outage", settings.plugin.on_outage, ParseOnOutage);
  table.Get("keep-signed", settings.plugin.keep_signed);
  file.Skip("proxy");
  file.Skip("mirror");
  file.Skip("submit");
  RETURN_IF_ERROR(file.Finish());
  return settings;
}

}  // namespace rpslsig
