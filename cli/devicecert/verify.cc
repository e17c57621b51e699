
#include "base/file.h"
#include "cli/devicecert/commands.h"
#include "cli/devicecert/report.h"
#include "openpgp/key_file.h"
#include "openpgp/requirements.h"

namespace rpslsig::cli::devicecert {
namespace {

struct VerifyFlags {
  std::vector<std::string> issuers;
  std::vector<std::string> revocations;
  std::vector<std::string> data;
  std::vector<std::string> paths;
  std::string id;
  std::string at;
  std::string format = "text";
  int attribute_type = openpgp::kDefaultAttributeType;
};

absl::StatusOr<openpgp::Verifier> LoadVerifier(const VerifyFlags& flags) {
  std::vector<openpgp::Certificate> issuers;
  for (const std::string& path : flags.issuers) {
    ASSIGN_OR_RETURN(const auto certificates, openpgp::ReadCertificates(path));
    issuers.insert(issuers.end(), certificates.begin(), certificates.end());
  }
  openpgp::RevocationSet revocations;
  for (const std::string& path : flags.revocations) {
    ASSIGN_OR_RETURN(const std::vector<openpgp::Packet> packets, openpgp::ReadPackets(path));
    RETURN_IF_ERROR(At(openpgp::NameOf(path), revocations.Add(packets)));
  }
  return openpgp::Verifier::Create(issuers, std::move(revocations), flags.attribute_type);
}

Result RunVerify(const VerifyFlags& flags) {
  ASSIGN_OR_RETURN(const absl::Time time, TimeOrNow("--at", flags.at));
  ASSIGN_OR_RETURN(const openpgp::Verifier verifier, LoadVerifier(flags));
  std::vector<openpgp::DataFile> data;
  for (const std::string& text : flags.data) {
    data.push_back(openpgp::ParseDataFile(text));
    if (!Exists(data.back().path)) return ErrnoError(openpgp::NameOf(data.back().path));
  }
  std::vector<openpgp::DataRequirement> required(data.begin(), data.end());
  bool all_good = true;
  const auto judge = [&](const std::string& path, const openpgp::Certificate& device) {
    openpgp::Verdict verdict = verifier.Verify(device, time);
    if (!flags.id.empty()) openpgp::RequireId(flags.id, verdict);
    for (openpgp::DataRequirement& file : required) RETURN_IF_ERROR(file.Apply(verdict));
    all_good = all_good && !verdict.fault;
    return Print(VerdictReport(path, device.key(), verdict, data, flags.format != "text"));
  };
  RETURN_IF_ERROR(ForEachCertificate(flags.paths, judge));
  return GoodIf(all_good);
}

}  // namespace

void AddVerify(Command program) {
  Command command =
      program.Subcommand("verify", "Check that an issuer has certified a device",
                         "devicecert verify --issuer acme.pgp --data fw.bin sensor.cert");
  auto& flags = command.Runs(RunVerify);
  command.Add("certificates", "FILE", flags.paths, "Otherwise standard input");
  command.Add("--issuer", "FILE", flags.issuers, "The trusted issuer's public key; may be repeated")
      .Required();
  command.Add("--revocations", "FILE", flags.revocations,
              "Revocations that the certificate itself may lack; may be repeated");
  command.Add("--data", "[NAME=]FILE", flags.data,
              "A file that must match its hash notation; may be repeated");
  command.Add("--id", "TEXT", flags.id, "An identity that must be certified");
  command.Add("--at", "T", flags.at, "Judge at this time; otherwise now");
  AddAttributeType(command, flags.attribute_type);
  AddFormat(command, flags.format);
}

}  // namespace rpslsig::cli::devicecert
