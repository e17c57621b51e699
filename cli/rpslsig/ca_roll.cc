#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/signing_ca.h"
#include "rpki/ca/sync.h"

namespace rpslsig::cli {
namespace {

struct CaRollArguments {
  ChildArguments ca;
  std::string key;
  bool finish = false;
  bool now = false;
};

Result Roll(const CaRollArguments& arguments) {
  ASSIGN_OR_RETURN(const auto ca, arguments.ca.Open());
  const RollPace pace = arguments.now      ? RollPace::kAtOnce
                        : arguments.finish ? RollPace::kTakeOver
                                           : RollPace::kWhenDue;
  SyncReport report;
  const absl::Status status = RollCa(*ca, arguments.key, pace, report);
  const std::shared_ptr<const CaSettings> settings = ca->settings();
  for (const CaKey& key : settings->keys) {
    if (key.stage == CaKey::Stage::kCurrent || settings->imported()) continue;
    (arguments.now ? report.troubles : report.done)
        .push_back(absl::StrCat("the ", Name(key.stage), " key ", NextStep(*settings, key)));
  }
  return Tell(report, status);
}

}  // namespace

void AddCaRoll(Command ca) {
  Command command = ca.Subcommand("roll", "Change a CA's key, while its signatures stay valid",
                                  "rpslsig ca roll my-ca");
  auto& a = command.Runs(Roll);
  a.ca.AddTo(command);
  const Option key = command.Add("--key", "KEY", a.key,
                                 "The new key: a file or a pkcs11: URI. Default: one is made");
  const Option now =
      command.Flag("--now", a.now, "Take all steps without the waits, as for a stolen key");
  command.Flag("--finish", a.finish, "For a trust anchor: relying parties now have its ca-next.tal")
      .Excludes(now)
      .Excludes(key);
}

}  // namespace rpslsig::cli
