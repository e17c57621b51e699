// Each function adds one command, which has a file of its own.
#pragma once

#include "cli/command.h"

namespace rpslsig::cli {

void AddDemo(Command program);
void AddSign(Command program);
void AddSubmit(Command program);
void AddVerify(Command program);
void AddFilter(Command program);
void AddExplain(Command program);
void AddCanon(Command program);
void AddCert(Command program);
void AddProxy(Command program);
void AddCheck(Command program);

void AddCaInit(Command ca);
void AddCaImport(Command ca);
void AddCaRequest(Command ca);
void AddCaConnect(Command ca);
void AddCaSync(Command ca);
void AddCaStatus(Command ca);
void AddCaRenew(Command ca);
void AddCaRoll(Command ca);
void AddCaIssue(Command ca);
void AddCaRevoke(Command ca);
void AddCaPublish(Command ca);
void AddCaList(Command ca);

void AddMirrorSync(Command mirror);
void AddMirrorStatus(Command mirror);
void AddMirrorExport(Command mirror);

void AddDumpPublish(Command dump);
void AddDumpPull(Command dump);

// The whole program. The demo calls it for each of its steps.
int RunRpslsig(int argc, const char* const* argv);

}  // namespace rpslsig::cli
