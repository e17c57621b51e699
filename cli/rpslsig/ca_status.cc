#include "base/time.h"
#include "cli/rpslsig/commands.h"
#include "rpki/ca/imported.h"
#include "rpki/ca/status.h"

namespace rpslsig::cli {
namespace {

struct CaStatusArguments {
  std::string folder;
  bool offline = false;
};

Result ShowCaStatus(const CaStatusArguments& arguments) {
  ASSIGN_OR_RETURN(CaStatus status, StatusOf(arguments.folder, NowInSeconds()));
  ASSIGN_OR_RETURN(const CaSettings settings, CaSettings::Read(arguments.folder));
  if (settings.imported() && !arguments.offline) {
    const absl::StatusOr<std::optional<Certificate>> replacement = FetchReplacement(settings);
    if (!replacement.ok()) {
      status.attention.emplace_back(replacement.status().message());
    } else if (*replacement) {
      status.attention.push_back("the CA's certificate has been replaced by one for " +
                                 (*replacement)->resources.ToString() + "; run 'rpslsig ca sync'");
    }
  }
  std::string out;
  for (const std::string& line : status.facts) absl::StrAppend(&out, line, "\n");
  for (const std::string& line : status.attention)
    absl::StrAppend(&out, "attention:   ", line, "\n");
  RETURN_IF_ERROR(Print(out));
  return GoodIf(status.attention.empty());
}

}  // namespace

void AddCaStatus(Command ca) {
  Command command =
      ca.Subcommand("status", "Say what a CA holds, what it has published and what runs out when",
                    "rpslsig ca status my-ca");
  auto& a = command.Runs(ShowCaStatus);
  command.Add("DIR", "", a.folder, "The CA's folder").Required();
  command.Flag("--offline", a.offline, "Do not fetch an imported CA's certificate");
}

}  // namespace rpslsig::cli
