#include "rpki/ca/tree_guard.h"

#include <fcntl.h>

#include <filesystem>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "base/abandoned_files.h"
#include "base/limits.h"
#include "base/text.h"
#include "rpki/crl.h"
#include "rpki/manifest.h"

namespace rpslsig {
namespace {

std::string ManifestFile(const Certificate& ca, const std::string& tree) {
  return ca.manifest_url->PathIn(tree);
}

// Empty if there is none.
absl::StatusOr<std::string> ReadPublished(const std::string& path) {
  absl::StatusOr<std::string> bytes = ReadFile(path, limits::kRpkiFileBytes);
  if (absl::IsNotFound(bytes.status()) || absl::IsResourceExhausted(bytes.status())) return "";
  return bytes;
}

// Compares a number as ReadCounter gives it with the ledger's last.
int CompareWithLast(const std::string& number, const Ledger& ledger) {
  return Hex(number).compare(absl::StrFormat("%040x", ledger.published.number));
}

// The CRL also lists the earlier certificates of a child that was renewed.
bool IsAhead(const Crl& crl, const Ledger& ledger) {
  const auto listed = [&](const std::string& serial) {
    return std::ranges::binary_search(crl.serials, absl::HexStringToBytes(serial));
  };
  return CompareWithLast(crl.number, ledger) > 0 ||
         std::ranges::any_of(crl.serials, [&](const std::string& serial) {
           const auto entry = ledger.issued.find(SerialToString(serial));
           return entry != ledger.issued.end() && !entry->second.revoked &&
                  std::ranges::all_of(entry->second.reissues, listed);
         });
}

// The journal has the certificate of each of its manifests, until that is replaced and has expired.
bool IsForeign(const Manifest& manifest, const Ledger& ledger) {
  return !ledger.issued.contains(SerialToString(manifest.signer.serial)) &&
         (CompareWithLast(manifest.number, ledger) >= 0 ||
          manifest.signer.validity.end >= absl::Now());
}

absl::Status Behind(const std::string& folder, const std::string& point) {
  return Invalid(Printable(point), " holds a CRL or manifest that ", Printable(folder),
                 "/journal does not know of, and replacing it could undo a revocation; this folder "
                 "is a backup or a copy, so use the one that published last");
}

}  // namespace

absl::StatusOr<std::string> PointIn(const std::string& tree, const CaSettings& ca) {
  ASSIGN_OR_RETURN(const Url url, ca.ManifestUrl("-"));
  return DirectoryOf(url.PathIn(tree));
}

absl::StatusOr<Descriptor> LockPublicationPoint(const CaSettings& ca, const std::string& tree) {
  ASSIGN_OR_RETURN(const std::string point, PointIn(tree, ca));
  // The point's own folder is replaced each time.
  const std::string above = DirectoryOf(point);
  RETURN_IF_ERROR(MakeDirectories(above));
  ASSIGN_OR_RETURN(Descriptor lock, OpenFile(above, O_RDONLY | O_DIRECTORY));
  Occupy(lock.get(), above);
  return lock;
}

absl::Status CheckJournalIsLatest(const std::string& folder, const Certificate& ca,
                                  const Ledger& ledger, const std::string& tree) {
  const std::string path = ManifestFile(ca, tree);
  ASSIGN_OR_RETURN(const std::string manifest_bytes, ReadPublished(path));
  ASSIGN_OR_RETURN(const std::string crl_bytes,
                   ReadPublished(absl::StrCat(absl::StripSuffix(path, ".mft"), ".crl")));
  // Nobody relies on a damaged file, and publishing is the way to mend it.
  const absl::StatusOr<Manifest> manifest = Manifest::Verify(manifest_bytes, ca);
  const absl::StatusOr<Crl> crl = Crl::Verify(crl_bytes, ca);
  if (!(manifest.ok() && IsForeign(*manifest, ledger)) && !(crl.ok() && IsAhead(*crl, ledger))) {
    return absl::OkStatus();
  }
  return Behind(folder, DirectoryOf(path));
}

absl::Status CheckJournalIsLatest(const std::string& folder, const CaSettings& ca,
                                  const Ledger& ledger, const std::string& tree) {
  for (const CaKey& key : ca.keys) {
    if (key.certificate)
      RETURN_IF_ERROR(CheckJournalIsLatest(folder, *key.certificate, ledger, tree));
  }
  ASSIGN_OR_RETURN(const std::string point, PointIn(tree, ca));
  if (!IsDirectory(point)) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::vector<std::string> files, ListDirectory(point));
  for (const std::string& file : files) {
    string_view id = string_view(file).substr(file.rfind('/') + 1);
    if (absl::ConsumeSuffix(&id, ".mft") && id.size() == 2 * size_t{SHA_DIGEST_LENGTH} &&
        std::ranges::count(ca.keys, id, &CaKey::id) + std::ranges::count(ca.retired, id) == 0) {
      return Behind(folder, point);
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::optional<std::string>> FindPublicationPoint(const std::string& name,
                                                                const std::string& tree) {
  namespace fs = std::filesystem;
  if (!Exists(tree)) return std::nullopt;
  std::error_code error;
  for (fs::recursive_directory_iterator
           entry(tree, fs::directory_options::skip_permission_denied, error),
       end;
       !error && entry != end; entry.increment(error)) {
    const std::string file = entry->path().filename();
    if (file == name + ".crl" || file == name + ".mft") return entry->path().parent_path().string();
    // These may hold a million certificates. The hidden ones are about to be published, or removed.
    if (absl::EndsWith(file, "-ee") || file[0] == '.') entry.disable_recursion_pending();
  }
  if (error) return Invalid(Printable(tree), ": ", error.message());
  return std::nullopt;
}

}  // namespace rpslsig
