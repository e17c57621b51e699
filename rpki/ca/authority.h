// A certification authority that lives in a folder.
#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/passphrase.h"
#include "rpki/ca/issuer.h"
#include "rpki/ca/journal.h"
#include "rpki/ca/settings.h"

namespace rpslsig {

// What we issue starts this much early, for relying parties whose clocks are slow.
inline constexpr absl::Duration kClockSkew = absl::Minutes(5);

struct IssueRequest {
  EVP_PKEY* key;
  ResourceClaim resources;
  Issued::Use use = Issued::Use::kKey;
  std::string object;
  absl::Time now;
  std::optional<absl::Time> expires;  // By default as late as Expiry allows.
  std::optional<Url> manifest_url;    // For a child CA.
};

struct IssuedCertificate {
  std::string der;
  Url url;
  absl::Time expires;
};

struct PublishReport {
  uint64_t number;
  absl::Time next_update;
  size_t revoked;
  size_t pruned;
  size_t reissued;
};

// Threads and processes may use one folder at once, and be killed at any moment: everything is in
// the journal or in `ca.json` before it is anywhere else. Each call that writes first reads
// `ca.json` again, so a process that runs for months follows renewals and key rolls.
class Authority {
 public:
  static absl::StatusOr<std::shared_ptr<Authority>> Open(const std::string& folder,
                                                         const Passphrase& passphrase);
  // For a folder whose settings are not yet written.
  static absl::StatusOr<std::shared_ptr<Authority>> Open(const std::string& folder,
                                                         CaSettings settings,
                                                         const Passphrase& passphrase);

  // Writes the certificate into the tree. That of a child CA appears there at the next Publish.
  absl::StatusOr<IssuedCertificate> Issue(const IssueRequest& request) const;

  // Issues a child CA's certificate or, if its key has one, replaces that. Then publishes.
  absl::StatusOr<IssuedCertificate> CertifyChild(const IssueRequest& request) const;
  // When that certificate would expire, or why it would be refused, as a revoked child's or key's
  // is with kFailedPrecondition.
  absl::StatusOr<absl::Time> CheckChild(const IssueRequest& request) const;

  // When an EE certificate for `resources` issued `now` expires, or why `wanted` cannot be had.
  absl::StatusOr<absl::Time> Expiry(absl::Time now, std::optional<absl::Time> wanted,
                                    const ResourceSet& resources = {}) const;

  // Records all of the revocations or, if a serial is unknown, none. They count from the next
  // Publish. Revoking twice does no harm. Any serial of a child CA revokes all of its keys.
  absl::Status Revoke(const std::vector<std::string>& serials, absl::Time now) const;
  // Revokes just one key of a child CA, if that has a certificate.
  absl::Status RevokeChildKey(string_view key_id, absl::Time now) const;

  // Replaces the CRLs and manifests in one step, and removes expired certificates. They stay
  // current for `next_update`, by default as long as last time. After a Change, it first reissues
  // what no longer fits the keys. An imported CA only does the reissuing and the removing.
  absl::StatusOr<PublishReport> Publish(std::optional<absl::Duration> next_update = {}) const;

  // Edits `ca.json` in one step. `edit` runs under the CA's lock.
  absl::Status Change(absl::FunctionRef<absl::Status(CaSettings&)> edit) const;

  absl::StatusOr<Ledger> Read() const { return ReadLedger(folder_); }

  // The serial in `url`, if it is one that this CA gives its EE certificates.
  std::optional<std::string> SerialAt(const Url& url) const;

  // An error if the tree shows this folder to be a backup or a copy.
  absl::Status CheckIsLatest() const;

  // An error for an imported CA.
  absl::Status CheckCanRevoke() const;

  // As last read. The pointer changes only when the settings do.
  std::shared_ptr<const CaSettings> settings() const;
  absl::Status Reload() const { return Load().status(); }

  absl::StatusOr<std::shared_ptr<EVP_PKEY>> PrivateKey(const CaKey& key) const;

  const std::string& folder() const { return folder_; }
  const std::string& tree() const { return tree_; }
  const Passphrase& passphrase() const { return passphrase_; }

 private:
  using SettingsPtr = std::shared_ptr<const CaSettings>;
  using Files = std::map<std::string, std::string>;  // By name.

  Authority(std::string folder, const CaSettings& settings, Passphrase passphrase);

  absl::Status Take(CaSettings settings) const;
  absl::StatusOr<SettingsPtr> Load() const;
  absl::Status Store(const CaSettings& settings) const;
  absl::StatusOr<Issuer> IssuerFor(const CaKey& key) const;
  absl::StatusOr<const CaKey*> KeyFor(const CaSettings& settings,
                                      const ResourceClaim& resources) const;
  absl::StatusOr<absl::Time> Expiry(const CaSettings& settings, absl::Time now,
                                    std::optional<absl::Time> wanted,
                                    const ResourceSet& resources) const;
  absl::StatusOr<absl::Time> CheckChild(const CaSettings& settings, const Ledger& ledger,
                                        const IssueRequest& request) const;
  absl::StatusOr<IssuedCertificate> Issue(const IssueRequest& request, bool known_child) const;
  absl::StatusOr<Url> UrlFor(const IssueRequest& request, const CaSettings& settings,
                             const std::string& serial) const;
  absl::Status RevokeChosen(
      absl::FunctionRef<absl::StatusOr<std::vector<const Issued*>>(const Ledger&)> choose,
      absl::Time now, bool retired = false) const;
  absl::StatusOr<std::string> FileOf(const Issued& entry) const;

  // The parts of Publish.
  absl::StatusOr<size_t> Reissue(const CaSettings& settings, Journal& journal, Ledger& ledger,
                                 absl::Time now) const;
  absl::StatusOr<size_t> Prune(Ledger& ledger, absl::Time now) const;
  absl::StatusOr<std::map<std::string, Certificate>> Children(const Ledger& ledger,
                                                              absl::Time now) const;
  absl::Status PublishPoint(const CaSettings& settings, Journal& journal, Ledger& ledger,
                            absl::Time now, PublishReport& report) const;

  const std::string folder_;
  const std::string tree_;
  const std::string ee_url_;
  const Passphrase passphrase_;

  mutable std::mutex mutex_;
  mutable SettingsPtr settings_;
  mutable std::map<std::string, std::shared_ptr<EVP_PKEY>> keys_;  // By CaKey::id.
};

}  // namespace rpslsig
