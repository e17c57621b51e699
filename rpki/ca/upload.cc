#include "rpki/ca/upload.h"

#include <set>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "base/keys.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/contact.h"
#include "rpki/ca/json_file.h"
#include "rpki/ca/tree_guard.h"
#include "rpki/provisioning/publication.h"

namespace rpslsig {
namespace {

constexpr int kUploadedFormat = 1;
// At two manifests a week, ten years' worth.
constexpr size_t kRememberedManifests = 1000;
// Of the files in one message, before base64. A single file may be larger.
constexpr size_t kUploadBytes = 4 * limits::kMegabyte;

using ByUrl = std::map<std::string, std::string>;

// The file `uploaded.json`. Hashes are in hexadecimal.
struct Uploaded {
  static absl::StatusOr<Uploaded> Read(const std::string& folder) {
    Uploaded record{folder + "/uploaded.json"};
    if (!Exists(record.path)) return record;
    RETURN_IF_ERROR(
        ReadCaJson(record.path, kUploadedFormat, SIZE_MAX - 1, [&](const nlohmann::json& json) {
          record.files = json.at("files").get<ByUrl>();
          record.manifests = json.at("manifests").get<std::vector<std::string>>();
          return absl::OkStatus();
        }));
    return record;
  }

  absl::Status Write() const {
    const nlohmann::json json = {
        {"format", kUploadedFormat}, {"files", files}, {"manifests", manifests}};
    return WriteFile(path, json.dump(1, ' ', false, CaJson::error_handler_t::replace) + "\n");
  }

  std::string path;
  ByUrl files;                         // What the repository was last seen to have of ours.
  std::vector<std::string> manifests;  // Those that were ever sent, or about to be.
};

// The tree at one moment.
struct Wanted {
  ByUrl point;
  ByUrl certificates;
  std::set<std::string> lost;  // Certificates that the journal has and the tree lacks.

  bool Has(const std::string& url) const {
    return point.contains(url) || certificates.contains(url) || lost.contains(url);
  }
};

// The caller holds the journal's lock.
absl::StatusOr<Wanted> ReadWanted(const std::string& folder, const CaSettings& settings,
                                  const Ledger& ledger) {
  const std::string tree = Within(folder, settings.tree);
  Wanted wanted;
  ASSIGN_OR_RETURN(const std::string point, PointIn(tree, settings));
  if (ledger.published.number > 0) {
    ASSIGN_OR_RETURN(const std::vector<std::string> files,
                     At("run 'rpslsig ca publish'", ListDirectory(point)));
    for (const std::string& file : files) {
      ASSIGN_OR_RETURN(wanted.point[settings.point_url + file.substr(file.rfind('/') + 1)],
                       ReadFile(file, limits::kRpkiFileBytes));
    }
  }
  for (const auto& [serial, entry] : ledger.issued) {
    if (entry.use == Issued::Use::kManifest) continue;
    ASSIGN_OR_RETURN(const Url url, Url::Parse(entry.url));
    absl::StatusOr<std::string> der = ReadFile(url.PathIn(tree), limits::kRpkiFileBytes);
    if (absl::IsNotFound(der.status())) {
      wanted.lost.insert(entry.url);
      continue;
    }
    ASSIGN_OR_RETURN(wanted.certificates[entry.url], std::move(der));
  }
  return wanted;
}

absl::StatusOr<Wanted> ReadWanted(const Authority& ca) {
  ASSIGN_OR_RETURN(const Journal journal, Journal::Lock(ca.folder()));
  ASSIGN_OR_RETURN(const Ledger ledger, journal.Read());
  return ReadWanted(ca.folder(), *ca.settings(), ledger);
}

// `there` has the repository's hashes. The CRLs and manifests come first, and `whole` of the
// changes must go in one message. Outside their directory only what we sent is ever withdrawn.
std::vector<FileChange> ChangesFor(const Wanted& wanted, const ByUrl& there, const Uploaded& record,
                                   const CaSettings& settings, size_t& whole) {
  std::vector<FileChange> changes;
  const auto send = [&](const ByUrl& files) {
    for (const auto& [url, bytes] : files) {
      const auto old = there.find(url);
      const std::string hash = old == there.end() ? "" : old->second;
      if (hash != Hex(Sha256(bytes))) changes.push_back({url, bytes, absl::HexStringToBytes(hash)});
    }
  };
  const auto withdraw = [&](bool in_point) {
    for (const auto& [url, hash] : there) {
      if (absl::StartsWith(url, settings.point_url) == in_point && !wanted.Has(url) &&
          (in_point || record.files.contains(url))) {
        changes.push_back({url, std::nullopt, absl::HexStringToBytes(hash)});
      }
    }
  };
  send(wanted.point);
  withdraw(true);
  whole = changes.size();
  send(wanted.certificates);
  withdraw(false);
  return changes;
}

size_t CountChanges(const Wanted& wanted, const ByUrl& there, const Uploaded& record,
                    const CaSettings& settings) {
  size_t whole = 0;
  return ChangesFor(wanted, there, record, settings, whole).size();
}

absl::StatusOr<ByUrl> ListInHex(Channel& channel) {
  ASSIGN_OR_RETURN(ByUrl there, ListPublished(channel));
  for (auto& [url, hash] : there) hash = Hex(hash);
  return there;
}

// Notes the manifests that are about to be sent, so that a kill after the sending leaves them
// known.
absl::Status CheckAndNoteManifests(const Wanted& wanted, const ByUrl& there,
                                   const CaSettings& settings, Uploaded& record) {
  for (const auto& [url, hash] : there) {
    if (absl::StartsWith(url, settings.point_url) && absl::EndsWith(url, ".mft") &&
        std::ranges::count(record.manifests, hash) == 0) {
      return absl::DataLossError(absl::StrCat(
          "the repository has a manifest, ", Printable(url), ", that ", Printable(record.path),
          " does not know of, and replacing it could undo a revocation; this folder is a backup "
          "or a copy, so use the one that published last"));
    }
  }
  std::vector<std::string>& known = record.manifests;
  const size_t before = known.size();
  for (const auto& [url, bytes] : wanted.point) {
    const std::string hash = Hex(Sha256(bytes));
    if (absl::EndsWith(url, ".mft") && std::ranges::count(known, hash) == 0) known.push_back(hash);
  }
  if (known.size() == before) return absl::OkStatus();
  std::set<std::string> in_use;
  for (const auto& [url, hash] : there) in_use.insert(hash);
  if (known.size() > kRememberedManifests) {
    const auto newest = known.end() - kRememberedManifests;
    known.erase(std::remove_if(known.begin(), newest,
                               [&](const std::string& hash) { return !in_use.contains(hash); }),
                newest);
  }
  return record.Write();
}

absl::Status SendInParts(Channel& channel, std::vector<FileChange> changes, size_t whole) {
  std::vector<FileChange> part;
  size_t bytes = 0;
  for (size_t i = 0; i < changes.size(); ++i) {
    bytes += changes[i].url.size() + (changes[i].bytes ? changes[i].bytes->size() : 0);
    part.push_back(std::move(changes[i]));
    if (i + 1 < changes.size() && (i + 1 < whole || bytes < kUploadBytes)) continue;
    RETURN_IF_ERROR(ChangePublished(channel, std::exchange(part, {})));
    bytes = 0;
  }
  return absl::OkStatus();
}

absl::StatusOr<size_t> MakeEqual(Channel& channel, const Wanted& wanted, const CaSettings& settings,
                                 Uploaded& record) {
  ASSIGN_OR_RETURN(ByUrl there, ListInHex(channel));
  RETURN_IF_ERROR(CheckAndNoteManifests(wanted, there, settings, record));
  size_t whole = 0;
  std::vector<FileChange> changes = ChangesFor(wanted, there, record, settings, whole);
  const size_t count = changes.size();
  if (count > 0) {
    RETURN_IF_ERROR(SendInParts(channel, std::move(changes), whole));
    // A reply of success does not say what it answers, so it proves nothing by itself.
    ASSIGN_OR_RETURN(there, ListInHex(channel));
    if (CountChanges(wanted, there, record, settings) > 0)
      return Invalid(Printable(channel.peer.service_url), ": it does not have what it accepted");
  }
  std::erase_if(there, [&](const auto& entry) { return !wanted.Has(entry.first); });
  if (there != record.files) {
    record.files = std::move(there);
    RETURN_IF_ERROR(record.Write());
  }
  return count;
}

}  // namespace

absl::StatusOr<size_t> UploadAndCount(const Authority& ca, bool compare) {
  const std::shared_ptr<const CaSettings> settings = ca.settings();
  if (!settings->remote()) return 0;
  ASSIGN_OR_RETURN(const Descriptor lock, LockUploads(ca.folder()));
  ASSIGN_OR_RETURN(const Wanted wanted, ReadWanted(ca));
  ASSIGN_OR_RETURN(Uploaded record, Uploaded::Read(ca.folder()));
  if (!compare && CountChanges(wanted, record.files, record, *settings) == 0) return 0;
  ASSIGN_OR_RETURN(Contact contact, Contact::Read(ca.folder(), Contact::Role::kRepository));
  ASSIGN_OR_RETURN(Channel channel, contact.Open(ca.passphrase()));
  absl::StatusOr<size_t> count = MakeEqual(channel, wanted, *settings, record);
  RETURN_IF_ERROR(contact.Record(count.status()));
  return count;
}

absl::Status Upload(const Authority& ca) { return UploadAndCount(ca, false).status(); }

absl::StatusOr<size_t> CountWaiting(const Authority& ca) {
  if (!ca.settings()->remote()) return 0;
  ASSIGN_OR_RETURN(const Journal journal, Journal::Lock(ca.folder()));
  ASSIGN_OR_RETURN(const Ledger ledger, journal.Read());
  return CountWaiting(ca.folder(), *ca.settings(), ledger);
}

absl::StatusOr<size_t> CountWaiting(const std::string& folder, const CaSettings& settings,
                                    const Ledger& ledger) {
  if (!settings.remote()) return 0;
  ASSIGN_OR_RETURN(const Wanted wanted, ReadWanted(folder, settings, ledger));
  ASSIGN_OR_RETURN(const Uploaded record, Uploaded::Read(folder));
  return CountChanges(wanted, record.files, record, settings);
}

}  // namespace rpslsig
