#include "cli/docsig/commands.h"
#include "cli/docsig/documents.h"

namespace rpslsig::cli {
namespace {

struct CanonFlags {
  std::string type;
  std::string file = "-";
};

Result Canon(const CanonFlags& flags) {
  return ForEachDocument({flags.file}, [&](const std::string& path) -> absl::StatusOr<Done> {
    RETURN_IF_ERROR(ReadDocument(path, flags.type, [](Input& input, cms::Format format) {
      return cms::Canonicalize(input, format, Print).status();
    }));
    return Done{};
  });
}

}  // namespace

void AddCanon(Command program) {
  Command command = program.Subcommand("canon", "Print the bytes that a signature covers",
                                       "docsig canon draft.txt | sha256sum");
  auto& flags = command.Runs(Canon);
  AddTypeOption(command, flags.type, "The document's type, instead of that of its suffix");
  command.Add("file", "FILE", flags.file, "The document");
}

}  // namespace rpslsig::cli
