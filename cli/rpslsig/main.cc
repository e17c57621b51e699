#include "cli/rpslsig/commands.h"

namespace rpslsig::cli {
namespace {

void AddCommands(Command program) {
  for (const auto add : {AddDemo, AddSign, AddSubmit, AddVerify, AddFilter, AddExplain, AddCanon,
                         AddCert, AddProxy, AddCheck})
    add(program);
  const Command ca = program.Subcommand("ca", "Run a CA that issues signing certificates",
                                        "rpslsig ca list my-ca");
  for (const auto add : {AddCaRequest, AddCaConnect, AddCaInit, AddCaImport, AddCaSync, AddCaStatus,
                         AddCaRenew, AddCaRoll, AddCaIssue, AddCaRevoke, AddCaPublish, AddCaList})
    add(ca);
  const Command mirror =
      program.Subcommand("mirror", "Keep a validated copy of registries in a store",
                         "rpslsig mirror status --config mirror.toml");
  for (const auto add : {AddMirrorSync, AddMirrorStatus, AddMirrorExport}) add(mirror);
  const Command dump = program.Subcommand(
      "dump", "Publish and pull dumps that are signed as a whole",
      "rpslsig dump pull --ca dump.crt https://irr.example.net/example.db.index");
  for (const auto add : {AddDumpPublish, AddDumpPull}) add(dump);
}

}  // namespace

int RunRpslsig(int argc, const char* const* argv) {
  return Main(argc, argv, "rpslsig",
              "Signs and verifies RPSL objects with RPKI certificates (RFC 7909).", "rpslsig demo",
              AddCommands);
}

}  // namespace rpslsig::cli

int main(int argc, char** argv) { return rpslsig::cli::RunRpslsig(argc, argv); }
