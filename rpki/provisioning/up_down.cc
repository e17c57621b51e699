#include "rpki/provisioning/up_down.h"

#include <algorithm>

#include "base/text.h"
#include "rpki/provisioning/up_down_xml.h"

namespace rpslsig {
namespace {

// A certificate that we could not read may be that key's.
bool MayHoldKey(const ResourceClass& listed, string_view key_id) {
  return !listed.ignored.empty() ||
         std::ranges::any_of(listed.certificates, [&](const ClassCertificate& held) {
           return held.certificate.key_id == key_id;
         });
}

}  // namespace

absl::StatusOr<std::string> UpDownClient::Ask(string_view type, string_view payload) {
  absl::StatusOr<std::string> reply = channel_.Exchange(
      "application/rpki-updown", UpDownXml{child_, parent_}.Request(type, payload));
  // Channel::remember may fail with any code.
  if (absl::IsUnavailable(reply.status())) return absl::AbortedError(reply.status().message());
  return reply;
}

absl::StatusOr<std::vector<ResourceClass>> UpDownClient::List() {
  ASSIGN_OR_RETURN(const std::string reply, Ask("list", ""));
  return At(Printable(channel_.peer.service_url), UpDownXml{child_, parent_}.ReadList(reply));
}

absl::StatusOr<ClassCertificate> UpDownClient::Issue(const CertificateRequest& request) {
  ASSIGN_OR_RETURN(const std::string key_bits, KeyBits(request.key));
  ASSIGN_OR_RETURN(const std::string payload, IssuePayload(request));
  ASSIGN_OR_RETURN(const std::string reply, Ask("issue", payload));
  const UpDownXml xml{child_, parent_};
  return At(Printable(channel_.peer.service_url),
            xml.ReadIssue(reply, request.class_name, key_bits, request.manifest_url));
}

absl::Status UpDownClient::Revoke(string_view class_name, string_view key_id) {
  const absl::StatusOr<std::string> reply = Ask("revoke", RevokePayload(class_name, key_id));
  if (reply.ok()) {
    return At(Printable(channel_.peer.service_url),
              UpDownXml{child_, parent_}.ReadRevoke(*reply, class_name, key_id));
  }
  if (!absl::IsFailedPrecondition(reply.status())) return reply.status();
  // Krill answers for an unknown key with an HTTP error. Anyone on the path could forge that to
  // keep a key alive, so only a signed list can show that the key is gone.
  const absl::StatusOr<std::vector<ResourceClass>> classes = List();
  if (!classes.ok()) return reply.status();
  const auto listed = std::ranges::find(*classes, class_name, &ResourceClass::name);
  return listed != classes->end() && MayHoldKey(*listed, key_id) ? reply.status()
                                                                 : absl::OkStatus();
}

}  // namespace rpslsig
