#include "cli/rpslsig/commands.h"

namespace rpslsig::cli {
namespace {

void AddCa(Command program) {
  const Command ca = program.Subcommand("ca", "Run a CA that issues signing certificates",
                                        "rpslsig ca list my-ca");
  AddCaInit(ca);
  AddCaImport(ca);
  AddCaIssue(ca);
  AddCaRevoke(ca);
  AddCaPublish(ca);
  AddCaList(ca);
}

void AddDump(Command program) {
  const Command dump = program.Subcommand(
      "dump", "Publish and pull dumps that are signed as a whole",
      "rpslsig dump pull --ca dump.crt https://irr.example.net/example.db.index");
  AddDumpPublish(dump);
  AddDumpPull(dump);
}

void AddCommands(Command program) {
  for (const auto add :
       {AddDemo, AddSign, AddVerify, AddFilter, AddCanon, AddCert, AddProxy, AddCa, AddDump})
    add(program);
}

}  // namespace

int RunRpslsig(int argc, const char* const* argv) {
  return Main(argc, argv, "rpslsig",
              "Signs and verifies RPSL objects with RPKI certificates (RFC 7909).", "rpslsig demo",
              AddCommands);
}

}  // namespace rpslsig::cli

int main(int argc, char** argv) { return rpslsig::cli::RunRpslsig(argc, argv); }
