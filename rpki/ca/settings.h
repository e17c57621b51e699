// The file `ca.json` of a CA's folder: where it publishes, and its keys with their certificates.
// One file holds them all, so that a change is one step. docs/formats.md describes it.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "rpki/certificate.h"

namespace rpslsig {

struct CaKey {
  // RFC 6489, 2. Only a current key issues, but each publishes a CRL and a manifest.
  enum class Stage { kNew, kCurrent, kOld };

  // Takes `certificate`, which is for this key, as its own.
  void Adopt(Certificate adopted, std::string url);

  // What it may certify: the certificate's resources, less what is no longer offered.
  ResourceClaim Usable() const;

  std::string id;          // The key identifier, in hexadecimal.
  std::string key;         // A file or a `pkcs11:` URI.
  std::string class_name;  // A remote parent's resource class.
  Stage stage = Stage::kCurrent;
  // Since when relying parties have been able to see this stage.
  std::optional<absl::Time> since;

  std::shared_ptr<const Certificate> certificate;  // Null until the parent has given one.
  std::string certificate_url;
  std::string crl_url;

  // What the next certificate will hold, if it will lack something that this one has.
  std::optional<ResourceSet> offered;
  // Since when the parent has offered nothing in the class.
  std::optional<absl::Time> withdrawn;
};

string_view Name(CaKey::Stage stage);

// Paths are relative to the CA's folder unless they are absolute.
struct CaSettings {
  enum class Kind {
    kLocal,     // A trust anchor, or the child of another folder.
    kImported,  // Other software publishes its CRL and manifest.
    kRemote,    // A child by RFC 6492, which publishes by RFC 8181.
  };

  static absl::StatusOr<CaSettings> Read(const std::string& folder);
  // For a new CA. With one key it is written in format 1, beside the `ca.cer` that that needs.
  absl::Status WriteFirst(const std::string& folder) const;
  absl::Status Replace(const std::string& folder) const;
  // What Replace writes.
  std::string ToJson() const;

  bool imported() const { return kind == Kind::kImported; }
  bool remote() const { return kind == Kind::kRemote; }
  bool IsAnchor() const;

  // The current keys. Those of withdrawn classes count only if there is no other, as the parent is
  // then most likely mistaken.
  std::vector<const CaKey*> SigningKeys() const;
  // The one of them that may certify all of `resources` and lasts longest, or null.
  const CaKey* KeyFor(const ResourceSet& resources) const;
  // Of all signing keys together, and the latest end of their certificates.
  ResourceClaim Held() const;
  absl::Time Expires() const;

  // Those whose CRL and manifest are ours to write at that time.
  std::vector<const CaKey*> PublishingKeys(absl::Time now) const;

  // Null if there is none.
  CaKey* Find(string_view id);
  const CaKey* Find(string_view class_name, CaKey::Stage stage) const;

  absl::StatusOr<Url> ManifestUrl(string_view key_id) const;
  std::string CrlUrl(string_view key_id) const;

  Kind kind = Kind::kLocal;
  std::string tree;       // Where published files go, as `host/path`.
  std::string url;        // The rsync directory that its own and its children's folders lie in.
  std::string point_url;  // The directory of its CRLs and manifests.
  std::string ee_url;     // The directory for EE certificates.
  std::string parent;     // A local child's parent's folder, if it is known.

  std::string handle;                 // The name in a remote child's requests.
  std::string notification_url;       // Of its repository's RRDP.
  std::optional<ResourceSet> wanted;  // It asks its parent for no more than these.

  std::vector<CaKey> keys;
  std::vector<std::string> retired;  // The identifiers of earlier keys.
  // What was issued has yet to be brought in line with the keys, which the next publishing does.
  bool reissue_due = false;
};

// How `ca.json` names a file or folder: from anywhere, or so that CAs can be moved together.
std::string Absolute(const std::string& path);
std::string RelativeTo(const std::string& folder, const std::string& path);

}  // namespace rpslsig
