// A CA's record of what it issued, revoked and published. docs/formats.md describes the file.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "base/file.h"
#include "base/resource_set.h"

namespace rpslsig {

struct Issued {
  enum class Use {
    kObject,    // One signature; the key is gone.
    kRun,       // All objects of one run; the key is gone.
    kKey,       // A key that the user keeps.
    kCa,        // A child CA.
    kManifest,  // One manifest.
  };

  // Of all the certificates that it stands for, the first one first.
  std::vector<std::string> Serials() const;
  absl::Time LastExpiry() const { return std::max(expires, listed_until.value_or(expires)); }
  // What the entries for all keys of one child CA have in common. Empty for other uses.
  std::string ChildName() const;

  std::string serial;  // As SerialToString gives it. It stays when the certificate is reissued.
  Use use = Use::kKey;
  absl::Time expires;
  std::string resources;
  std::string url;
  std::string object;  // For kObject, the class and key of the object.
  std::optional<absl::Time> revoked;

  std::vector<std::string> reissues;       // The later serials.
  std::optional<ResourceSet> asked;        // What it is to hold as far as the CA does.
  std::optional<absl::Time> listed_until;  // The last expiry of its earlier certificates.
  std::string point;                       // The directory that a child CA publishes in.
  bool retired = false;                    // Revoked only because the child has changed its key.
};

// Whether `text` has the form of the serials that we give.
bool IsOurSerial(string_view text);

// Issued::ChildName for the child that publishes in the directory with that URL.
std::string ChildNameAt(string_view point);

string_view Name(Issued::Use use);

struct Publication {
  uint64_t number = 0;
  absl::Time time = absl::UnixEpoch();
  absl::Duration interval = absl::Hours(7 * 24);  // Until nextUpdate.
};

struct Ledger {
  std::map<std::string, Issued> issued;  // By serial.
  Publication published;
};

// Holds the CA's lock while it lives. Whatever a call has recorded survives a crash or power cut.
class Journal {
 public:
  // Waits for the lock.
  static absl::StatusOr<Journal> Lock(const std::string& ca_folder);

  absl::StatusOr<Ledger> Read() const;

  // An entry supersedes earlier ones with its serial.
  absl::Status Append(const std::vector<Issued>& entries);

  absl::Status Replace(const Ledger& ledger);

 private:
  Journal(std::string path, Descriptor lock) : path_(std::move(path)), lock_(std::move(lock)) {}

  std::string path_;
  Descriptor lock_;
};

// Locks, reads and unlocks.
absl::StatusOr<Ledger> ReadLedger(const std::string& ca_folder);

}  // namespace rpslsig
