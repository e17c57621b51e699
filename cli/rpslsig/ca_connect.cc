#include "base/text.h"
#include "cli/rpslsig/commands.h"
#include "rpki/ca/enrol.h"

namespace rpslsig::cli {
namespace {

struct CaConnectArguments {
  std::string folder;
  Responses responses;
};

Result ConnectCa(const CaConnectArguments& arguments) {
  RETURN_IF_ERROR(Connect(arguments.folder, arguments.responses));
  Note(
      "the CA knows its parent and its repository; 'rpslsig ca sync' or 'rpslsig submit' now gets "
      "its certificate");
  return Outcome::kAllGood;
}

}  // namespace

void AddCaConnect(Command ca) {
  Command command = ca.Subcommand(
      "connect", "Give a CA the answers to its two requests",
      "rpslsig ca connect my-ca --parent-response parent.xml --repository-response repository.xml");
  auto& a = command.Runs(ConnectCa);
  command.Add("DIR", "", a.folder, "The folder that 'ca request' made").Required();
  command.Add("--parent-response", "FILE", a.responses.parent, "The answer to child_request.xml")
      .Required();
  command
      .Add("--repository-response", "FILE", a.responses.repository,
           "The answer to publisher_request.xml")
      .Required();
  command.Add("--https-ca", "FILE", a.responses.https_ca,
              "Trust these for HTTPS to both, not the system's CAs");
}

}  // namespace rpslsig::cli
