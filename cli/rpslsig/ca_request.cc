#include "absl/strings/strip.h"
#include "base/text.h"
#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "rpki/ca/enrol.h"

namespace rpslsig::cli {
namespace {

struct CaRequestArguments {
  std::string folder;
  std::string handle;
};

Result Request(const CaRequestArguments& arguments) {
  RETURN_IF_ERROR(WriteRequests(arguments.folder, arguments.handle, PassphraseFrom("")));
  const std::string folder = Printable(absl::StripSuffix(arguments.folder, "/"));
  Note(absl::StrCat("give ", folder, kChildRequestFile, " to the parent and ", folder,
                    kPublisherRequestFile,
                    " to the repository, and their answers to 'rpslsig ca connect'"));
  return Outcome::kAllGood;
}

}  // namespace

void AddCaRequest(Command ca) {
  Command command =
      ca.Subcommand("request", "Make a CA that is to be the child of another, such as Krill",
                    "rpslsig ca request my-ca --handle example-rpsl");
  auto& a = command.Runs(Request);
  command.Add("DIR", "", a.folder, "The new CA's folder").Required();
  command.Add("--handle", "NAME", a.handle, "The name to ask for. Default: the folder's");
}

}  // namespace rpslsig::cli
