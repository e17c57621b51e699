// The XML of RFC 6492, 3.2 to 3.6, as a child writes and reads it. No I/O.
#pragma once

#include <string>
#include <vector>

#include "rpki/provisioning/up_down.h"

namespace rpslsig {

// The payloads of requests.
absl::StatusOr<std::string> IssuePayload(const CertificateRequest& request);
std::string RevokePayload(string_view class_name, string_view key_id);

// The readers do as UpDownClient says of the request that they read the reply to.
struct UpDownXml {
  std::string Request(string_view type, string_view payload) const;

  absl::StatusOr<std::vector<ResourceClass>> ReadList(string_view xml) const;
  absl::StatusOr<ClassCertificate> ReadIssue(string_view xml, string_view class_name,
                                             string_view key_bits, const Url& manifest_url) const;
  absl::Status ReadRevoke(string_view xml, string_view class_name, string_view key_id) const;

  string_view child;
  string_view parent;
};

}  // namespace rpslsig
