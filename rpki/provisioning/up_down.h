// A child's requests to its parent (RFC 6492).
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rpki/certificate.h"
#include "rpki/provisioning/channel.h"

namespace rpslsig {

// A certificate of ours, as the parent has it. It is a CA certificate within the profile, and
// carries the signature of the class's issuer.
struct ClassCertificate {
  Url url;  // The first rsync one.
  Certificate certificate;
};

struct ResourceClass {
  std::string name;
  ResourceSet resources;
  absl::Time not_after;  // Of a certificate that is asked for now.
  std::vector<ClassCertificate> certificates;
  std::vector<std::string> ignored;  // Why each other certificate in the class is of no use.
};

struct CertificateRequest {
  std::string class_name;
  EVP_PKEY* key;
  Url manifest_url;                      // We publish in its directory.
  std::string notification_url;          // Empty for none.
  std::optional<ResourceSet> resources;  // To ask for less than the whole class.
};

// A parent that will do the work later (errors 1101 and 1104) gives kUnavailable, and no other
// failure does.
class UpDownClient {
 public:
  // `channel` must outlive it.
  UpDownClient(Channel& channel, std::string child_handle, std::string parent_handle)
      : channel_(channel), child_(std::move(child_handle)), parent_(std::move(parent_handle)) {}

  absl::StatusOr<std::vector<ResourceClass>> List();

  // The certificate has the key and the manifest URL that were asked for.
  absl::StatusOr<ClassCertificate> Issue(const CertificateRequest& request);

  // `key_id` is the raw key identifier. It is no error if the parent knows no such key or class.
  absl::Status Revoke(string_view class_name, string_view key_id);

 private:
  absl::StatusOr<std::string> Ask(string_view type, string_view payload);

  Channel& channel_;
  const std::string child_;
  const std::string parent_;
};

}  // namespace rpslsig
