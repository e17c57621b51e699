#include "cli/docsig/commands.h"
#include "cli/docsig/documents.h"
#include "cli/docsig/findings.h"
#include "cms/signature.h"

namespace rpslsig::cli {
namespace {

struct ShowFlags {
  CheckFlags check;
  std::vector<std::string> files;
};

Result Show(const ShowFlags& flags) {
  ASSIGN_OR_RETURN(const cms::Trust trust, flags.check.Load());
  const auto show = [&](const std::string& path) -> absl::StatusOr<Done> {
    ASSIGN_OR_RETURN(const std::string der, cms::ReadSignatureFile(path));
    Findings findings{.file = path, .detached = cms::Signature(der).Inspect(trust)};
    findings.verdict = findings.detached.verdict;
    return Done{flags.check.format == "text" ? Details(findings) : JsonLine(findings),
                findings.verdict.reason == cms::kNoDocument};
  };
  return ForEachDocument(flags.files.empty() ? std::vector<std::string>{"-"} : flags.files, show);
}

}  // namespace

void AddShow(Command program) {
  Command command =
      program.Subcommand("show", "Print a signature, and make the checks that need no document",
                         "docsig show --ca ca.pem draft.txt.p7s");
  auto& flags = command.Runs(Show);
  flags.check.AddTo(command);
  command.Add("files", "FILE", flags.files, "Signature files; standard input by default");
}

}  // namespace rpslsig::cli
