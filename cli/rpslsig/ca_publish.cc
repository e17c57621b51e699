#include "base/time.h"
#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "cli/rpslsig/signing_ca.h"
#include "rpki/ca/sync.h"

namespace rpslsig::cli {
namespace {

struct CaPublishArguments {
  std::string folder;
  std::string next_update;
  std::string passphrase_file;
  bool quiet = false;
};

Result PublishCa(const CaPublishArguments& arguments) {
  std::optional<absl::Duration> next_update;
  if (!arguments.next_update.empty()) {
    ASSIGN_OR_RETURN(next_update, At("--next-update", ParseDuration(arguments.next_update)));
    if (next_update == absl::ZeroDuration()) return Invalid("--next-update cannot be 0");
  }
  ASSIGN_OR_RETURN(const auto ca,
                   Authority::Open(arguments.folder, PassphraseFrom(arguments.passphrase_file)));
  SyncReport report;
  const absl::Status status = PublishCaNow(*ca, next_update, report);
  if (arguments.quiet) report.done.clear();
  return Tell(report, status);
}

}  // namespace

void AddCaPublish(Command ca) {
  Command command =
      ca.Subcommand("publish", "Write a fresh CRL and manifest, and remove expired certificates",
                    "rpslsig ca publish my-ca --quiet");
  auto& a = command.Runs(PublishCa);
  command.Add("DIR", "", a.folder, "The CA's folder").Required();
  command.Add("--next-update", "DURATION", a.next_update,
              "How long they stay current. Default: as last time, at first 7d");
  command.Flag("--quiet", a.quiet, "Print only errors");
  AddPassphraseFlag(command, a.passphrase_file);
}

}  // namespace rpslsig::cli
