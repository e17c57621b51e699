#include <algorithm>

#include "absl/strings/str_format.h"
#include "base/json_line.h"
#include "base/text.h"
#include "base/time.h"
#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "rpki/ca/journal.h"
#include "rpki/ca/settings.h"

namespace rpslsig::cli {
namespace {

struct CaListArguments {
  std::string folder;
  std::string format;
};

std::string Row(const Issued& entry, bool json, absl::Time now) {
  const string_view state = entry.revoked ? "revoked" : entry.expires < now ? "expired" : "current";
  if (!json) {
    return absl::StrFormat("%s %-7s %s %-6s %s\n", entry.serial, state, TimeToString(entry.expires),
                           Name(entry.use),
                           Printable(entry.object.empty() ? entry.resources : entry.object));
  }
  std::optional<std::string> revoked;
  if (entry.revoked) revoked = TimeToString(*entry.revoked);
  return JsonLine()
             .String("serial", entry.serial)
             .String("state", state)
             .String("use", Name(entry.use))
             .String("expires", TimeToString(entry.expires))
             .String("revoked", revoked)
             .String("resources", entry.resources)
             .String("object",
                     entry.object.empty() ? std::nullopt : std::optional<string_view>(entry.object))
             .String("url", entry.url)
             .Finish() +
         "\n";
}

// Reads the journal without opening the CA, so it needs no key and no PIN.
Result List(const CaListArguments& arguments) {
  RETURN_IF_ERROR(CaSettings::Read(arguments.folder).status());
  ASSIGN_OR_RETURN(const Ledger ledger, ReadLedger(arguments.folder));
  std::vector<const Issued*> entries;
  for (const auto& [serial, entry] : ledger.issued) {
    if (entry.use != Issued::Use::kManifest) entries.push_back(&entry);
  }
  std::ranges::stable_sort(entries, {}, &Issued::expires);
  std::string out;
  const absl::Time now = NowInSeconds();
  for (const Issued* entry : entries) out += Row(*entry, arguments.format == "jsonl", now);
  return Finished(Print(out));
}

}  // namespace

void AddCaList(Command ca) {
  Command command = ca.Subcommand("list", "List the certificates issued, the first to expire first",
                                  "rpslsig ca list my-ca");
  auto& a = command.Runs(List);
  command.Add("DIR", "", a.folder, "The CA's folder").Required();
  AddFormatFlag(command, a.format);
}

}  // namespace rpslsig::cli
