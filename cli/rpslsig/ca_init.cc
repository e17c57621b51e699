#include "base/text.h"
#include "base/time.h"
#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "rpki/ca/create.h"

namespace rpslsig::cli {
namespace {

struct CaInitArguments {
  NewCa ca;
  std::vector<std::string> resources;
  std::string expires;
  std::string passphrase_file;
};

Result Init(const CaInitArguments& arguments) {
  NewCa ca = arguments.ca;
  ca.now = NowInSeconds();
  ASSIGN_OR_RETURN(ca.resources, ParseResources(arguments.resources));
  ASSIGN_OR_RETURN(ca.expires, ParseExpires(arguments.expires, ca.now));
  ASSIGN_OR_RETURN(const auto authority, CreateCa(ca, PassphraseFrom(arguments.passphrase_file)));
  Note(absl::StrCat("made ", ca.parent.empty() ? "a trust anchor" : "a CA", " that expires at ",
                    TimeToString(authority->settings()->Expires()), " and publishes in ",
                    Printable(authority->tree())));
  if (ca.parent.empty()) {
    Note("relying parties need " + Printable(ca.folder) + "/ca.tal, with ca.constraints beside it");
  }
  return Outcome::kAllGood;
}

}  // namespace

void AddCaInit(Command ca) {
  Command command = ca.Subcommand("init", "Make a trust anchor, or a child of a CA made here",
                                  "rpslsig ca init my-ca --url rsync://rpki.example.net/repo/ "
                                  "--resources 192.0.2.0/24,AS64496");
  auto& a = command.Runs(Init);
  command.Add("DIR", "", a.ca.folder, "The new CA's folder").Required();
  AddResourcesFlag(command, a.resources);
  command.Add("--parent", "DIR", a.ca.parent, "The CA that certifies this one. Default: none");
  command.Add("--url", "URL", a.ca.url,
              "The rsync directory to publish under. Default: the parent's");
  command.Add("--ee-url", "URL", a.ca.ee_url,
              "An rsync or https directory for EE certificates. Default: --url");
  command.Add("--tree", "DIR", a.ca.tree,
              "Where files go, as host/path. Default: the parent's, or DIR/repo");
  command.Add("--key", "KEY", a.ca.key,
              "An existing key: a file or a pkcs11: URI. Default: a new one");
  command.Add("--expires", "TIME|DURATION", a.expires, "Default: with the parent, or in ten years");
  AddPassphraseFlag(command, a.passphrase_file);
}

}  // namespace rpslsig::cli
