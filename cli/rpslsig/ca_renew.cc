#include "base/time.h"
#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "cli/rpslsig/signing_ca.h"
#include "rpki/ca/sync.h"

namespace rpslsig::cli {
namespace {

struct CaRenewArguments {
  ChildArguments ca;
  std::vector<std::string> resources;
  std::string expires;
};

Result Renew(const CaRenewArguments& arguments) {
  Renewal renewal;
  if (!arguments.resources.empty()) {
    ASSIGN_OR_RETURN(renewal.resources, ParseResources(arguments.resources));
  }
  ASSIGN_OR_RETURN(renewal.expires, ParseExpires(arguments.expires, NowInSeconds()));
  ASSIGN_OR_RETURN(const auto ca, arguments.ca.Open());
  SyncReport report;
  const absl::Status status = RenewCa(*ca, renewal, report);
  return Tell(report, status);
}

}  // namespace

void AddCaRenew(Command ca) {
  Command command = ca.Subcommand("renew", "Extend a CA's certificate, or change its resources",
                                  "rpslsig ca renew my-ca --resources 192.0.2.0/24,AS64496");
  auto& a = command.Runs(Renew);
  a.ca.AddTo(command);
  command.Add("--resources", "LIST", a.resources,
              "All that it is to hold, with commas; repeatable. Default: as before");
  command.Add("--expires", "TIME|DURATION", a.expires, "Default: with the parent, or in ten years");
}

}  // namespace rpslsig::cli
