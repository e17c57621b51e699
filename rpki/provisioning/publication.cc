#include "rpki/provisioning/publication.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "base/limits.h"
#include "base/numbers.h"
#include "base/text.h"
#include "rpki/provisioning/xml.h"

namespace rpslsig {
namespace {

constexpr char kPublicationSpace[] = "http://www.hactrn.net/uris/rpki/publication-spec/";
constexpr char kPublicationType[] = "application/rpki-publication";

// RFC 8181, 2.5.
constexpr std::pair<string_view, string_view> kRepositoryErrors[] = {
    {"xml_error", "cannot read our request"},
    {"permission_failure", "does not let us publish there"},
    {"bad_cms_signature", "does not accept our signature; it may know us by another identity"},
    {"object_already_present", "already has a file there"},
    {"no_object_present", "does not have the file that was to be replaced or withdrawn"},
    {"no_object_matching_hash", "has another file there than we thought"},
    {"consistency_problem", "finds that the change would leave our files inconsistent"},
    {"other_error", "had an error of its own"}};

std::string PublicationQuery(string_view inner) {
  return WriteXml("msg", {{"xmlns", kPublicationSpace}, {"version", "4"}, {"type", "query"}},
                  inner);
}

// A change's tag is its place in `changes`.
absl::Status ReadReportedError(const XmlElement& report, const std::vector<FileChange>& changes) {
  ASSIGN_OR_RETURN(const std::string code, report.Get("error_code"));
  std::string text = "the repository refuses with the unknown error " + Quoted(code);
  for (const auto& [known, meaning] : kRepositoryErrors) {
    if (known != code) continue;
    text = absl::StrCat("the repository ", meaning, " (", code, ", RFC 8181, 2.5)");
  }
  const auto words = std::ranges::find(report.children, "error_text", &XmlElement::name);
  if (words != report.children.end()) text += ": " + PeerText(words->text);
  const std::optional<uint64_t> tag = ParseDecimal(report.Find("tag").value_or(""), UINT32_MAX);
  if (tag && *tag < changes.size()) text = Printable(changes[*tag].url) + ": " + text;
  return absl::UnknownError(text);
}

// The root of a reply that reports no error, and whose children all have that name.
absl::StatusOr<XmlElement> OpenReply(string_view xml, string_view children,
                                     const std::vector<FileChange>& changes) {
  ASSIGN_OR_RETURN(XmlElement root, XmlElement::Parse(xml, "reply", limits::kPeerReplyBytes));
  if (root.space != kPublicationSpace || root.name != "msg" || root.Find("type") != "reply") {
    return root.Error(Quoted(root.name), " is not a reply of RFC 8181, 2.1");
  }
  ASSIGN_OR_RETURN(const std::string version, root.Get("version"));
  if (version != "4") {
    return root.Error("the version is ", Quoted(version), ", not 4 (RFC 8181, 2.1)");
  }
  const auto report = std::ranges::find(root.children, "report_error", &XmlElement::name);
  if (report != root.children.end()) return ReadReportedError(*report, changes);
  RETURN_IF_ERROR(root.Allow({"version", "type"}, {children}));
  return root;
}

}  // namespace

std::string ChangeQuery(const std::vector<FileChange>& changes) {
  std::string inner;
  for (size_t i = 0; i < changes.size(); ++i) {
    const FileChange& change = changes[i];
    XmlAttributes attributes = {{"tag", absl::StrCat(i)}, {"uri", change.url}};
    if (!change.old_hash.empty()) attributes.emplace_back("hash", Hex(change.old_hash));
    inner += change.bytes ? WriteXml("publish", attributes, Base64Encode(*change.bytes))
                          : WriteXml("withdraw", attributes);
  }
  return PublicationQuery(inner);
}

absl::StatusOr<std::map<std::string, std::string>> ReadListReply(string_view xml) {
  ASSIGN_OR_RETURN(const XmlElement root, OpenReply(xml, "list", {}));
  std::map<std::string, std::string> files;
  for (const XmlElement& element : root.children) {
    ASSIGN_OR_RETURN(const std::string url, element.Get("uri"));
    ASSIGN_OR_RETURN(const std::string hash, element.Get("hash"));
    if (url.empty() || !std::ranges::all_of(url, absl::ascii_isprint)) {
      return element.Error(Quoted(url), " is not a URL");
    }
    if (hash.size() != 2 * size_t{SHA256_DIGEST_LENGTH} ||
        !std::ranges::all_of(hash, absl::ascii_isxdigit)) {
      return element.Error(Quoted(hash), " is not a SHA-256 hash (RFC 8181, 2.3)");
    }
    if (!files.emplace(url, absl::HexStringToBytes(hash)).second) {
      return element.Error(Quoted(url), " is listed twice");
    }
  }
  return files;
}

absl::Status ReadChangeReply(string_view xml, const std::vector<FileChange>& changes) {
  ASSIGN_OR_RETURN(const XmlElement root, OpenReply(xml, "success", changes));
  return root.Only("success").status();
}

absl::StatusOr<std::map<std::string, std::string>> ListPublished(Channel& channel) {
  ASSIGN_OR_RETURN(const std::string reply,
                   channel.Exchange(kPublicationType, PublicationQuery(WriteXml("list", {}))));
  return At(Printable(channel.peer.service_url), ReadListReply(reply));
}

absl::Status ChangePublished(Channel& channel, const std::vector<FileChange>& changes) {
  if (changes.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::string reply,
                   channel.Exchange(kPublicationType, ChangeQuery(changes)));
  return At(Printable(channel.peer.service_url), ReadChangeReply(reply, changes));
}

}  // namespace rpslsig
