#include "absl/strings/str_replace.h"
#include "base/typed.h"
#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "cli/rpslsig/signing_ca.h"
#include "policy/ambiguity.h"
#include "rpsl/key.h"
#include "rpsl/pasted.h"
#include "rpsl/pipeline.h"
#include "rpsl/signature.h"

namespace rpslsig::cli {
namespace {

struct CaRevokeArguments {
  std::string folder;
  std::vector<std::string> serials;
  std::vector<std::string> files;
  std::string passphrase_file;
};

// Returns whether it could read all that may name a certificate. What it could not, it names.
bool AddUses(const Chunk& chunk, const Record& record, const Authority& ca,
             std::vector<CertificateUse>& uses) {
  const Object object(record);
  std::string fault;
  if (const Ambiguity found = FindAmbiguity(object); found.ShowsAnotherObject())
    fault = found.ToString();
  for (const Attribute& attribute : object.attributes()) {
    if (!record.StartsObject() || !object.IsSignature(attribute)) continue;
    const auto parsed = SignatureAttribute::Parse(attribute.Value());
    const auto* signature = std::get_if<SignatureAttribute>(&parsed);
    if (signature == nullptr) {
      fault = std::get<Finding>(parsed).detail;
    } else if (ca.SerialAt(*signature->certificate)) {
      uses.push_back({*signature->certificate, Describe(object)});
    }
  }
  if (object.oversize()) fault = std::string(object.CheckText().message());
  if (fault.empty()) return true;
  AddPastingDamage(object, fault);
  Note(absl::StrCat(Place(chunk.file, record.line),
                    ": a certificate here may stay unrevoked: ", fault));
  return false;
}

absl::StatusOr<std::set<std::string>> SerialsInFiles(const std::vector<std::string>& files,
                                                     const Authority& ca, bool& all_read) {
  std::vector<CertificateUse> uses;
  RETURN_IF_ERROR(ForEachRecord(files, [&](const Chunk& chunk, const Record& record) {
    if (record.StartsObject() || record.kind == Record::Kind::kStray)
      all_read = AddUses(chunk, record, ca, uses) && all_read;
  }));
  std::set<std::string> shared;
  ASSIGN_OR_RETURN(std::set<std::string> serials, SingleUseSerials(ca, uses, shared));
  if (!shared.empty()) {
    return Invalid("nothing was revoked: a certificate was not issued for its object alone, and ",
                   "all that it signed would become invalid. To go ahead, give --serial ",
                   *shared.begin());
  }
  if (serials.empty()) return Invalid("no object there has a current certificate of this CA");
  return serials;
}

Result Revoke(const CaRevokeArguments& arguments) {
  if (arguments.serials.empty() && arguments.files.empty()) {
    return Invalid("give --serial, or files of signed objects (- for standard input)");
  }
  ASSIGN_OR_RETURN(const auto ca,
                   Authority::Open(arguments.folder, PassphraseFrom(arguments.passphrase_file)));
  RETURN_IF_ERROR(ca->CheckCanRevoke());
  std::set<std::string> serials;
  bool all_read = true;
  if (!arguments.files.empty()) {
    ASSIGN_OR_RETURN(serials, SerialsInFiles(arguments.files, *ca, all_read));
  }
  for (const std::string& serial : SplitTyped(arguments.serials)) {
    serials.insert(absl::StrReplaceAll(absl::AsciiStrToUpper(serial), {{":", ""}, {"0X", ""}}));
  }
  RETURN_IF_ERROR(RevokeAndPublish(*ca, serials));
  return GoodIf(all_read);
}

}  // namespace

void AddCaRevoke(Command ca) {
  Command command = ca.Subcommand("revoke", "Revoke certificates and publish the new CRL",
                                  "rpslsig ca revoke my-ca withdrawn-route.rpsl");
  auto& a = command.Runs(Revoke);
  command.Add("DIR", "", a.folder, "The CA's folder").Required();
  command.Add("FILE", "", a.files, "Signed objects whose single-use certificates to revoke");
  command.Add("--serial", "HEX", a.serials, "A certificate to revoke; repeatable");
  AddPassphraseFlag(command, a.passphrase_file);
}

}  // namespace rpslsig::cli
