#include "base/time.h"
#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "plugin/settings.h"
#include "proxy/runtime.h"
#include "submit/submit.h"

namespace rpslsig::cli {
namespace {

// The services run as other users, who could not write to a cache that was made now.
void LeaveCacheAlone(TrustSettings& trust) {
  trust.offline = true;
  trust.cache.clear();
}

absl::Status CheckFiles(const ConfigTable& file, proxy::Settings settings) {
  Config& shared = settings.shared;
  LeaveCacheAlone(shared.trust);
  if (settings.validates || file.Has("plugin"))
    RETURN_IF_ERROR(Trust::Open(shared.trust, Warn).status());
  if (shared.signing) {
    ASSIGN_OR_RETURN(const auto signer, RegistrySigner::Open(*shared.signing, NowInSeconds()));
    for (const std::string& warning : signer->Warnings(NowInSeconds())) Warn(warning);
    if (shared.signing->rules.empty())
      Warn("[signing] has no rules, so the proxy and the plugin sign nothing");
  }
  if (settings.upstream.servers.empty() && !settings.mirror) {
    if (file.Has("proxy")) Warn("[proxy] has no upstream, so the proxy needs --upstream");
    return absl::OkStatus();
  }
  // The key has been tried, and may need a passphrase typed each time.
  shared.signing.reset();
  proxy::ProcessState process;
  return proxy::Runtime::Open(settings, process, nullptr).status();
}

Result Check(const std::string& path) {
  ASSIGN_OR_RETURN(const ConfigTable file, ConfigTable::Load(path));
  ASSIGN_OR_RETURN(proxy::Settings settings, proxy::Settings::Load(path));
  RETURN_IF_ERROR(Settings::Load(path).status());
  if (file.Has("submit")) {
    ASSIGN_OR_RETURN(const submit::Settings submitting, submit::Settings::Load(path));
    RETURN_IF_ERROR(At(Printable(path), submit::CheckSettings(submitting)));
  }
  RETURN_IF_ERROR(At(Printable(path), CheckFiles(file, std::move(settings))));
  Note(Printable(path) + " is good");
  return Outcome::kAllGood;
}

}  // namespace

void AddCheck(Command program) {
  Command command =
      program.Subcommand("check", "Check every table of a configuration file, its TALs and keys",
                         "rpslsig check /etc/rpslsig.toml");
  auto& path = command.Runs(Check);
  command.Add("FILE", "", path, "The file of the proxy, the plugin, the library or submit")
      .Required();
}

}  // namespace rpslsig::cli
