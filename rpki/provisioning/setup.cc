#include "rpki/provisioning/setup.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "base/limits.h"
#include "base/pem.h"
#include "base/text.h"
#include "rpki/provisioning/identity.h"
#include "rpki/provisioning/xml.h"
#include "rpki/url.h"

namespace rpslsig {
namespace {

constexpr char kSetupSpace[] = "http://www.hactrn.net/uris/rpki/rpki-setup/";
// Of the files that rpkid and ARIN wrote before the RFC.
constexpr char kEarlySetupSpace[] = "http://www.hactrn.net/uris/rpki/myrpki/";
constexpr size_t kHandleBytes = 255;       // RFC 8183, appendix A.
constexpr size_t kPeerHandleBytes = 1024;  // RFC 6492, 3.7.

struct SetupKind {
  string_view root;
  string_view early_root;
  string_view description;
};

constexpr SetupKind kParentKind = {"parent_response", "parent", "a parent's response"};
constexpr SetupKind kRepositoryKind = {"repository_response", "repository",
                                       "a repository's response"};
constexpr SetupKind kSetupKinds[] = {
    kParentKind,
    kRepositoryKind,
    {"child_request", "identity", "a child's request, which goes to the parent"},
    {"publisher_request", "", "a publisher's request, which goes to the repository"}};

// Krill long left out the last slash.
bool IsInSpace(const XmlElement& root, string_view space) {
  return root.space == space || root.space == absl::StripSuffix(space, "/");
}

bool IsEarly(const XmlElement& root) { return IsInSpace(root, kEarlySetupSpace); }

absl::StatusOr<XmlElement> ReadSetup(string_view xml, const std::string& name,
                                     const SetupKind& wanted) {
  ASSIGN_OR_RETURN(XmlElement root, XmlElement::Parse(xml, name, limits::kSetupXmlBytes));
  const bool early = IsEarly(root);
  if (!early && !IsInSpace(root, kSetupSpace)) {
    return root.Error("this is not ", wanted.description, ": ", Quoted(root.name),
                      " is not in the namespace ", kSetupSpace, " (RFC 8183, 5.1)");
  }
  if (root.name == "error") {
    return root.Error("the request was refused, with the reason ",
                      Quoted(root.Find("reason").value_or("")), " (RFC 8183, 5.4)");
  }
  const auto* kind = std::ranges::find(kSetupKinds, string_view(root.name),
                                       early ? &SetupKind::early_root : &SetupKind::root);
  if (kind == std::end(kSetupKinds) || kind->root != wanted.root) {
    return root.Error("this is ",
                      kind == std::end(kSetupKinds) ? Quoted(root.name) : kind->description,
                      "; give ", wanted.description, ", which has <", wanted.root, ">");
  }
  ASSIGN_OR_RETURN(const std::string version, root.Get("version"));
  if (version != (early ? "2" : "1")) {
    return root.Error("the version ", Quoted(version), " is not known (RFC 8183, 5.1)");
  }
  return root;
}

bool IsVisibleAscii(string_view text) { return std::ranges::all_of(text, absl::ascii_isgraph); }

// Url is for files. A service's path is the server's affair, and often ends in a slash.
absl::Status CheckServiceUrl(string_view url) {
  const size_t host = url.find("://");
  const string_view server = url.substr(0, url.find('/', host + 3));
  const absl::StatusOr<Url> parsed = Url::Parse(absl::StrCat(server, "/x"));
  if (url.size() > limits::kUrlBytes) {
    return Invalid("service_uri is longer than the limit of ", limits::kUrlBytes, " bytes");
  }
  if (absl::StrContains(server, '@')) return Invalid("service_uri has user information");
  if (parsed.ok() && parsed->scheme() != Url::Scheme::kRsync && IsVisibleAscii(url)) {
    return absl::OkStatus();
  }
  return Invalid("service_uri ", Quoted(url), " is not an http or https URL");
}

absl::StatusOr<Peer> ReadPeer(const XmlElement& root, string_view anchor_name) {
  Peer peer;
  ASSIGN_OR_RETURN(peer.service_url, root.Get("service_uri"));
  RETURN_IF_ERROR(At(root.Where(), CheckServiceUrl(peer.service_url)));
  ASSIGN_OR_RETURN(const XmlElement* anchor, root.Only(anchor_name));
  ASSIGN_OR_RETURN(peer.identity, anchor->Base64());
  RETURN_IF_ERROR(At(anchor->Where(), IdentityExpiry(peer.identity).status()));
  return peer;
}

// The peer chooses these, and we only say them back, so any label of RFC 6492 will do.
absl::StatusOr<std::string> ReadHandle(const XmlElement& root, string_view attribute) {
  ASSIGN_OR_RETURN(std::string handle, root.Get(attribute));
  if (handle.empty() || handle.size() > kPeerHandleBytes ||
      !std::ranges::all_of(handle, absl::ascii_isprint)) {
    return root.Error(attribute, " ", Quoted(handle), " is not 1 to ", kPeerHandleBytes,
                      " printable ASCII characters");
  }
  return handle;
}

// APNIC leaves out the last slash.
absl::StatusOr<std::string> ReadSiaBase(const XmlElement& root) {
  ASSIGN_OR_RETURN(const std::string base, root.Get("sia_base"));
  const string_view bare = absl::StripSuffix(base, "/");
  RETURN_IF_ERROR(At(root.Where() + ": sia_base", Url::Parse(bare).status()));
  const absl::StatusOr<Url> file = Url::Parse(absl::StrCat(bare, "/x"));
  if (!file.ok() || file->scheme() != Url::Scheme::kRsync) {
    return root.Error("sia_base ", Quoted(base), " is not an rsync directory (RFC 8183, 5.2.4)");
  }
  return std::string(file->directory());
}

absl::StatusOr<std::string> ReadNotificationUrl(const XmlElement& root) {
  const string_view text = root.Find("rrdp_notification_uri").value_or("");
  if (text.empty()) return "";
  ASSIGN_OR_RETURN(const Url url, At(root.Where() + ": rrdp_notification_uri", Url::Parse(text)));
  if (url.scheme() != Url::Scheme::kHttps) {
    return root.Error("rrdp_notification_uri ", Quoted(text), " is not an https URL");
  }
  return url.text();
}

// `role` is "child" or "publisher".
std::string SetupRequest(const std::string& role, string_view handle, string_view identity) {
  return WriteXml(
      role + "_request",
      {{"xmlns", kSetupSpace}, {"version", "1"}, {role + "_handle", std::string(handle)}},
      "\n" + WriteXml(role + "_bpki_ta", {}, "\n" + Base64Lines(identity)));
}

}  // namespace

absl::Status CheckHandle(string_view handle) {
  const auto allowed = [](char c) { return absl::ascii_isalnum(c) || absl::StrContains("-_/", c); };
  if (!handle.empty() && handle.size() <= kHandleBytes && std::ranges::all_of(handle, allowed)) {
    return absl::OkStatus();
  }
  return Invalid("the handle ", Quoted(handle), " is not 1 to ", kHandleBytes,
                 " letters, digits, '-', '_' and '/' (RFC 8183, 5.1)");
}

std::string ChildRequest(string_view handle, string_view identity) {
  return SetupRequest("child", handle, identity);
}

std::string PublisherRequest(string_view handle, string_view identity) {
  return SetupRequest("publisher", handle, identity);
}

absl::StatusOr<ParentResponse> ParentResponse::Parse(string_view xml, const std::string& name) {
  ASSIGN_OR_RETURN(const XmlElement root, ReadSetup(xml, name, kParentKind));
  ParentResponse response;
  ASSIGN_OR_RETURN(response.peer,
                   ReadPeer(root, IsEarly(root) ? "bpki_resource_ta" : "parent_bpki_ta"));
  ASSIGN_OR_RETURN(response.parent_handle, ReadHandle(root, "parent_handle"));
  ASSIGN_OR_RETURN(response.child_handle, ReadHandle(root, "child_handle"));
  return response;
}

absl::StatusOr<RepositoryResponse> RepositoryResponse::Parse(string_view xml,
                                                             const std::string& name) {
  ASSIGN_OR_RETURN(const XmlElement root, ReadSetup(xml, name, kRepositoryKind));
  if (IsEarly(root)) {
    return root.Error("this form is from before RFC 8183; ask for a <repository_response>");
  }
  RepositoryResponse response;
  ASSIGN_OR_RETURN(response.peer, ReadPeer(root, "repository_bpki_ta"));
  ASSIGN_OR_RETURN(response.publisher_handle, ReadHandle(root, "publisher_handle"));
  ASSIGN_OR_RETURN(response.sia_base, ReadSiaBase(root));
  ASSIGN_OR_RETURN(response.notification_url, ReadNotificationUrl(root));
  return response;
}

}  // namespace rpslsig
