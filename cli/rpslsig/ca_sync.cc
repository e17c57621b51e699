#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "cli/rpslsig/signing_ca.h"
#include "rpki/ca/sync.h"

namespace rpslsig::cli {
namespace {

struct CaSyncArguments {
  std::string folder;
  std::string passphrase_file;
  bool quiet = false;
};

Result SyncFolder(const CaSyncArguments& arguments) {
  ASSIGN_OR_RETURN(const auto ca,
                   Authority::Open(arguments.folder, PassphraseFrom(arguments.passphrase_file)));
  SyncReport report = SyncCa(*ca);
  if (report.done.empty() && report.troubles.empty()) report.done.emplace_back("nothing was due");
  if (arguments.quiet) report.done.clear();
  return Tell(report);
}

}  // namespace

void AddCaSync(Command ca) {
  Command command = ca.Subcommand(
      "sync", "Get and renew certificates, go on with a key roll, and publish what is due",
      "rpslsig ca sync my-ca --quiet");
  auto& a = command.Runs(SyncFolder);
  command.Add("DIR", "", a.folder, "The CA's folder").Required();
  command.Flag("--quiet", a.quiet, "Print only what went wrong");
  AddPassphraseFlag(command, a.passphrase_file);
}

}  // namespace rpslsig::cli
