#include "submit/submit.h"

#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"

namespace rpslsig::cli {
namespace {

struct SubmitArguments {
  std::string config;
  submit::Request request{.note = Note, .warn = Warn};
};

Result SubmitFiles(const SubmitArguments& arguments) {
  ASSIGN_OR_RETURN(const submit::Settings settings, submit::Settings::Load(arguments.config));
  ASSIGN_OR_RETURN(const submit::Report report, submit::Submit(settings, arguments.request));
  for (const std::string& line : report.lines) RETURN_IF_ERROR(Print(line + "\n"));
  RETURN_IF_ERROR(report.failure);
  return GoodIf(!report.needs_attention);
}

}  // namespace

void AddSubmit(Command program) {
  Command command =
      program.Subcommand("submit", "Keep a registry equal to your files, and their objects signed",
                         "rpslsig submit --config submit.toml routes.rpsl");
  auto& a = command.Runs(SubmitFiles);
  command.Add("--config", "FILE", a.config, "A TOML file with [submit]").Required();
  command.Flag("--dry-run", a.request.dry_run, "Show what would be done, and change nothing");
  command.Add("FILE", "", a.request.files, "All your objects for this registry; only read")
      .Required();
}

}  // namespace rpslsig::cli
