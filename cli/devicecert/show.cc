
#include "base/time.h"
#include "cli/devicecert/commands.h"
#include "cli/devicecert/report.h"

namespace rpslsig::cli::devicecert {
namespace {

struct ShowFlags {
  std::vector<std::string> paths;
  std::string format = "text";
  int attribute_type = openpgp::kDefaultAttributeType;
};

Result RunShow(const ShowFlags& flags) {
  RETURN_IF_ERROR(openpgp::CheckAttributeType(flags.attribute_type));
  return Finished(ForEachCertificate(
      flags.paths, [&](const std::string& path, const openpgp::Certificate& certificate) {
        return Print(ContentsReport(path, certificate, flags.attribute_type, NowInSeconds(),
                                    flags.format != "text"));
      }));
}

}  // namespace

void AddShow(Command program) {
  Command command =
      program.Subcommand("show", "Print what a certificate claims, without checking who says so",
                         "devicecert show --format json sensor.cert");
  auto& flags = command.Runs(RunShow);
  command.Add("certificates", "FILE", flags.paths, "Otherwise standard input");
  AddAttributeType(command, flags.attribute_type);
  AddFormat(command, flags.format);
}

}  // namespace rpslsig::cli::devicecert
