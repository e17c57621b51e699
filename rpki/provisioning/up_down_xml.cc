#include "rpki/provisioning/up_down_xml.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/strip.h"
#include "base/limits.h"
#include "base/text.h"
#include "rpki/provisioning/bpki.h"
#include "rpki/provisioning/resource_class.h"
#include "rpki/provisioning/xml.h"

namespace rpslsig {
namespace {

constexpr char kUpDownSpace[] = "http://www.apnic.net/specs/rescerts/up-down/";

struct ParentError {
  string_view status;
  absl::StatusCode code;
  string_view meaning;
};

// RFC 6492, 3.6.
constexpr ParentError kParentErrors[] = {
    {"1101", absl::StatusCode::kUnavailable, "is still working on an earlier request"},
    {"1102", absl::StatusCode::kUnknown, "does not speak version 1 of the protocol"},
    {"1103", absl::StatusCode::kUnknown, "does not know this type of request"},
    {"1104", absl::StatusCode::kUnavailable, "has taken the request and will do it later"},
    {"1201", absl::StatusCode::kUnknown, "has no such resource class"},
    {"1202", absl::StatusCode::kUnknown, "has no resources for us in this class"},
    {"1203", absl::StatusCode::kUnknown, "finds the certificate request malformed"},
    {"1204", absl::StatusCode::kUnknown, "says that the key is already in use"},
    {"1301", absl::StatusCode::kNotFound, "has no such resource class"},
    {"1302", absl::StatusCode::kNotFound, "knows no such key"},
    {"2001", absl::StatusCode::kUnknown, "had an internal error and did nothing"}};

absl::Status ReadParentError(const XmlElement& root) {
  ASSIGN_OR_RETURN(const XmlElement* element, root.Only("status"));
  const string_view status = absl::StripAsciiWhitespace(element->text);
  const auto* known = std::ranges::find(kParentErrors, status, &ParentError::status);
  const bool is_known = known != std::end(kParentErrors);
  std::string text =
      is_known ? absl::StrCat("the parent ", known->meaning, " (error ", status, ", RFC 6492, 3.6)")
               : absl::StrCat("the parent refuses with the unknown error ", Quoted(status));
  const auto description = std::ranges::find(root.children, "description", &XmlElement::name);
  if (description != root.children.end()) text += ": " + PeerText(description->text);
  return {is_known ? known->code : absl::StatusCode::kUnknown, text};
}

// LACNIC's errors may name nobody.
absl::Status CheckParty(const XmlElement& root, string_view role, string_view expected) {
  if (!root.Find(role) && root.Find("type") == "error_response") return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::string found, root.Get(role));
  if (found == expected) return absl::OkStatus();
  return root.Error("the ", role, " is ", Quoted(found), ", not ", Quoted(expected),
                    " (RFC 6492, 3.2)");
}

// The root of a reply of that type, whose children all have that name.
absl::StatusOr<XmlElement> OpenResponse(const UpDownXml& parties, string_view xml, string_view type,
                                        string_view children) {
  ASSIGN_OR_RETURN(XmlElement root, XmlElement::Parse(xml, "reply", limits::kPeerReplyBytes));
  if (root.space != kUpDownSpace || root.name != "message") {
    return root.Error(Quoted(root.name), " is not a message of RFC 6492, 3.2");
  }
  RETURN_IF_ERROR(CheckParty(root, "sender", parties.parent));
  RETURN_IF_ERROR(CheckParty(root, "recipient", parties.child));
  ASSIGN_OR_RETURN(const std::string version, root.Get("version"));
  if (version != "1") {
    return root.Error("the version is ", Quoted(version), ", not 1 (RFC 6492, 3.2)");
  }
  ASSIGN_OR_RETURN(const std::string found, root.Get("type"));
  if (found == "error_response") return ReadParentError(root);
  if (found != type) return root.Error("the type is ", Quoted(found), ", not ", type);
  RETURN_IF_ERROR(root.Allow({"version", "sender", "recipient", "type"}, {children}));
  return root;
}

absl::Status CheckClassName(const XmlElement& element, string_view asked) {
  ASSIGN_OR_RETURN(const std::string found, element.Get("class_name"));
  if (found == asked) return absl::OkStatus();
  return element.Error("it is about the class ", Quoted(found), ", not ", Quoted(asked));
}

}  // namespace

absl::StatusOr<std::string> IssuePayload(const CertificateRequest& request) {
  ASSIGN_OR_RETURN(const std::string der,
                   MakeCaRequest(request.key, request.manifest_url, request.notification_url));
  XmlAttributes attributes;
  if (request.resources) attributes = RequestedResources(*request.resources);
  attributes.emplace(attributes.begin(), "class_name", request.class_name);
  return WriteXml("request", attributes, Base64Encode(der));
}

// Without padding, as RIPE NCC writes it.
std::string RevokePayload(string_view class_name, string_view key_id) {
  return WriteXml(
      "key", {{"class_name", std::string(class_name)}, {"ski", absl::WebSafeBase64Escape(key_id)}});
}

std::string UpDownXml::Request(string_view type, string_view payload) const {
  return "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n" +
         WriteXml("message",
                  {{"xmlns", kUpDownSpace},
                   {"version", "1"},
                   {"sender", std::string(child)},
                   {"recipient", std::string(parent)},
                   {"type", std::string(type)}},
                  payload);
}

absl::StatusOr<std::vector<ResourceClass>> UpDownXml::ReadList(string_view xml) const {
  ASSIGN_OR_RETURN(const XmlElement root, OpenResponse(*this, xml, "list_response", "class"));
  if (root.children.size() > limits::kResourceClasses) {
    return root.Error("more resource classes than the limit of ", limits::kResourceClasses);
  }
  std::vector<ResourceClass> classes;
  for (const XmlElement& element : root.children) {
    ASSIGN_OR_RETURN(ResourceClass next, ReadResourceClass(element));
    if (std::ranges::count(classes, next.name, &ResourceClass::name) != 0) {
      return element.Error("the class ", Quoted(next.name), " is listed twice");
    }
    classes.push_back(std::move(next));
  }
  return classes;
}

absl::StatusOr<ClassCertificate> UpDownXml::ReadIssue(string_view xml, string_view class_name,
                                                      string_view key_bits,
                                                      const Url& manifest_url) const {
  ASSIGN_OR_RETURN(const XmlElement root, OpenResponse(*this, xml, "issue_response", "class"));
  ASSIGN_OR_RETURN(const XmlElement* element, root.Only("class"));
  RETURN_IF_ERROR(CheckClassName(*element, class_name));
  ASSIGN_OR_RETURN(ResourceClass answer, ReadResourceClass(*element));
  for (ClassCertificate& issued : answer.certificates) {
    if (issued.certificate.key_bits != key_bits) continue;
    const std::optional<Url>& named = issued.certificate.manifest_url;
    if (named && named->SameFile(manifest_url)) return std::move(issued);
    return Invalid("the new certificate names the manifest ", named ? named->text() : "nowhere",
                   ", not ", manifest_url.text());
  }
  if (!answer.ignored.empty()) return Invalid("the new certificate: ", answer.ignored.front());
  return element->Error("it has no certificate for our key (RFC 6492, 3.4.2)");
}

absl::Status UpDownXml::ReadRevoke(string_view xml, string_view class_name,
                                   string_view key_id) const {
  const absl::StatusOr<XmlElement> root = OpenResponse(*this, xml, "revoke_response", "key");
  if (absl::IsNotFound(root.status())) return absl::OkStatus();
  RETURN_IF_ERROR(root.status());
  ASSIGN_OR_RETURN(const XmlElement* key, root->Only("key"));
  RETURN_IF_ERROR(key->Allow({"class_name", "ski"}, {}));
  RETURN_IF_ERROR(CheckClassName(*key, class_name));
  ASSIGN_OR_RETURN(const std::string found, key->Get("ski"));
  const std::string asked = absl::WebSafeBase64Escape(key_id);
  if (absl::StripSuffix(found, "=") == asked) return absl::OkStatus();
  return key->Error("it is about the key ", Quoted(found), ", not ", Quoted(asked));
}

}  // namespace rpslsig
