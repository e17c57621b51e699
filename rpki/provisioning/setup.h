// The XML that people carry between a child, its parent and its repository (RFC 8183).
#pragma once

#include <string>

#include "base/status.h"

namespace rpslsig {

// Whether RFC 8183 allows `handle` as a name.
absl::Status CheckHandle(string_view handle);

// `identity` is the DER of our certificate.
std::string ChildRequest(string_view handle, string_view identity);
std::string PublisherRequest(string_view handle, string_view identity);

// A server that we send messages to.
struct Peer {
  std::string service_url;  // http or https.
  std::string identity;     // The DER of the certificate that its replies must lead to.

  bool operator==(const Peer&) const = default;
};

// In both, `xml` is UTF-8 as ReadTextFile gives it, and an error starts with `name` and the line.
struct ParentResponse {
  static absl::StatusOr<ParentResponse> Parse(string_view xml, const std::string& name);

  Peer peer;
  std::string parent_handle;
  std::string child_handle;
};

struct RepositoryResponse {
  static absl::StatusOr<RepositoryResponse> Parse(string_view xml, const std::string& name);

  Peer peer;
  std::string publisher_handle;
  std::string sia_base;          // An rsync directory as Url::directory gives it, with its slash.
  std::string notification_url;  // RRDP's, fit for Url::Parse; empty if there is none.
};

}  // namespace rpslsig
