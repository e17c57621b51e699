#include "rpki/ca/journal.h"

#include <fcntl.h>
#include <unistd.h>

#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/json_file.h"

namespace rpslsig {
namespace {

using Json = nlohmann::json;

constexpr string_view kUseNames[] = {"object", "run", "key", "ca", "manifest"};

std::string Line(const Issued& entry) {
  Json json = {{"serial", entry.serial},
               {"use", std::string(Name(entry.use))},
               {"expires", TimeToString(entry.expires)},
               {"resources", entry.resources},
               {"url", entry.url}};
  if (!entry.object.empty()) json["object"] = ToUtf8(entry.object);
  if (entry.revoked) json["revoked"] = TimeToString(*entry.revoked);
  if (!entry.reissues.empty()) json["reissues"] = entry.reissues;
  if (entry.asked) json["asked"] = entry.asked->ToString();
  if (entry.listed_until) json["listed_until"] = TimeToString(*entry.listed_until);
  if (!entry.point.empty()) json["point"] = entry.point;
  if (entry.retired) json["retired"] = true;
  return json.dump() + "\n";
}

absl::Status ReadLine(string_view line, Ledger& ledger) try {
  const Json json = Json::parse(line.begin(), line.end());
  const auto time = [&](const char* key) { return ParseTime(json.at(key).get<std::string>()); };
  if (json.contains("published")) {
    ledger.published.number = json.at("number");
    ledger.published.interval = absl::Seconds(json.at("interval").get<int64_t>());
    ASSIGN_OR_RETURN(ledger.published.time, time("published"));
    return absl::OkStatus();
  }
  Issued entry{.serial = json.at("serial"),
               .resources = json.at("resources"),
               .url = json.at("url"),
               .object = json.value("object", ""),
               .reissues = json.value("reissues", std::vector<std::string>()),
               .point = json.value("point", ""),
               .retired = json.value("retired", false)};
  const auto* use = std::ranges::find(kUseNames, json.at("use").get<std::string>());
  if (use == std::end(kUseNames)) return Invalid("unknown use");
  if (!std::ranges::all_of(entry.Serials(), IsOurSerial)) return Invalid("not a serial number");
  entry.use = static_cast<Issued::Use>(use - kUseNames);
  ASSIGN_OR_RETURN(entry.expires, time("expires"));
  RETURN_IF_ERROR(GetTime(json, "revoked", entry.revoked));
  RETURN_IF_ERROR(GetTime(json, "listed_until", entry.listed_until));
  RETURN_IF_ERROR(GetResources(json, "asked", entry.asked));
  ledger.issued[entry.serial] = entry;
  return absl::OkStatus();
} catch (const Json::exception& error) {
  return Invalid(Printable(error.what()));
}

// A last line without its LF was cut off by a crash, before anyone was told that it was recorded.
absl::Status DropTornLine(int fd, const std::string& path) {
  const off_t size = lseek(fd, 0, SEEK_END);
  off_t end = size;
  for (char last = 0; end > 0; --end) {
    if (pread(fd, &last, 1, end - 1) != 1) return ErrnoError(Printable(path));
    if (last == '\n') break;
  }
  return end == size || ftruncate(fd, end) == 0 ? absl::OkStatus() : ErrnoError(Printable(path));
}

}  // namespace

std::vector<std::string> Issued::Serials() const {
  std::vector<std::string> all = {serial};
  all.insert(all.end(), reissues.begin(), reissues.end());
  return all;
}

// A child's directory is named after its first key, as that key's certificate is.
std::string Issued::ChildName() const {
  if (use != Use::kCa) return "";
  return ChildNameAt(point.empty() ? absl::StripSuffix(url, ".cer") : string_view(point));
}

std::string ChildNameAt(string_view point) {
  point = absl::StripSuffix(point, "/");
  return std::string(point.substr(point.rfind('/') + 1));
}

bool IsOurSerial(string_view text) {
  return text.size() == 40 && text.find_first_not_of("0123456789ABCDEF") == string_view::npos;
}

string_view Name(Issued::Use use) { return kUseNames[static_cast<size_t>(use)]; }

absl::StatusOr<Journal> Journal::Lock(const std::string& ca_folder) {
  ASSIGN_OR_RETURN(Descriptor lock, LockFile(ca_folder + "/lock"));
  return Journal(ca_folder + "/journal", std::move(lock));
}

absl::StatusOr<Ledger> Journal::Read() const {
  ASSIGN_OR_RETURN(std::string text, ReadFile(path_, SIZE_MAX - 1));
  text.resize(text.rfind('\n') + 1);
  Ledger ledger;
  int number = 0;
  for (string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    // Passing over a damaged line could lose a revocation.
    if (const absl::Status status = line.empty() ? absl::OkStatus() : ReadLine(line, ledger);
        !status.ok()) {
      return Invalid(Place(path_, number), ": the journal is damaged (", status.message(),
                     "); mend the line or restore the file");
    }
  }
  return ledger;
}

absl::Status Journal::Append(const std::vector<Issued>& entries) {
  std::string lines;
  for (const Issued& entry : entries) lines += Line(entry);
  ASSIGN_OR_RETURN(const Descriptor fd, OpenFile(path_, O_RDWR | O_APPEND));
  RETURN_IF_ERROR(DropTornLine(fd.get(), path_));
  const off_t size = lseek(fd.get(), 0, SEEK_END);
  if (const absl::Status status = WriteAll(fd.get(), lines, path_); !status.ok()) {
    // A full disk may have taken the first few lines.
    return ftruncate(fd.get(), size) == 0 ? status : ErrnoError(Printable(path_));
  }
  return fdatasync(fd.get()) == 0 ? absl::OkStatus() : ErrnoError(Printable(path_));
}

absl::Status Journal::Replace(const Ledger& ledger) {
  std::string lines = Json{{"published", TimeToString(ledger.published.time)},
                           {"number", ledger.published.number},
                           {"interval", absl::ToInt64Seconds(ledger.published.interval)}}
                          .dump() +
                      "\n";
  for (const auto& [serial, entry] : ledger.issued) lines += Line(entry);
  return WriteFile(path_, lines);
}

absl::StatusOr<Ledger> ReadLedger(const std::string& ca_folder) {
  ASSIGN_OR_RETURN(const Journal journal, Journal::Lock(ca_folder));
  return journal.Read();
}

}  // namespace rpslsig
