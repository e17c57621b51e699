#include "rpki/ca/contact.h"

#include "absl/strings/match.h"
#include "base/keys.h"
#include "base/limits.h"
#include "base/pem.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/json_file.h"

namespace rpslsig {
namespace {

constexpr int kContactFormat = 1;

std::string PathOf(const Contact& contact) {
  return absl::StrCat(contact.folder, "/", Name(contact.role), ".json");
}

}  // namespace

string_view Name(Contact::Role role) {
  return role == Contact::Role::kParent ? "parent" : "repository";
}

absl::StatusOr<Descriptor> LockUploads(const std::string& folder) {
  return LockFile(folder + "/upload-lock");
}

absl::StatusOr<Contact> Contact::Read(const std::string& folder, Role role) {
  Contact contact{folder, role};
  const auto read = [&](const nlohmann::json& json) {
    contact.peer.service_url = json.at("service_url");
    ASSIGN_OR_RETURN(contact.peer.identity, GetBase64(json, "identity"));
    contact.our_handle = json.at("our_handle");
    contact.their_handle = json.at("their_handle");
    contact.https_ca = json.at("https_ca");
    contact.conversation = {absl::FromUnixSeconds(json.at("sent")),
                            absl::FromUnixSeconds(json.at("received"))};
    contact.failure = json.at("failure");
    return GetTime(json, "succeeded", contact.succeeded);
  };
  RETURN_IF_ERROR(ReadCaJson(PathOf(contact), kContactFormat, limits::kSmallFileBytes, read));
  return contact;
}

absl::Status Contact::Write() const {
  CaJson json = {{"format", kContactFormat},
                 {"service_url", ToUtf8(peer.service_url)},
                 {"identity", Base64Encode(peer.identity)},
                 {"our_handle", ToUtf8(our_handle)},
                 {"their_handle", ToUtf8(their_handle)},
                 {"https_ca", ToUtf8(https_ca)},
                 {"sent", absl::ToUnixSeconds(conversation.sent)},
                 {"received", absl::ToUnixSeconds(conversation.received)},
                 {"failure", ToUtf8(failure)}};
  PutTime(json, "succeeded", succeeded);
  return WriteFile(PathOf(*this), json.dump(2) + "\n");
}

absl::StatusOr<Channel> Contact::Open(const Passphrase& passphrase) {
  ASSIGN_OR_RETURN(KeyPtr key, LoadPrivateKey(folder + kIdentityKeyFile, passphrase));
  ASSIGN_OR_RETURN(std::vector<std::string> certificates,
                   ReadDerFile(folder + kIdentityFile, "CERTIFICATE"));
  return Channel{.identity = {std::move(key), std::move(certificates[0])},
                 .peer = peer,
                 .https_ca = https_ca,
                 .conversation = conversation,
                 .remember = [this](const Conversation& latest) {
                   conversation = latest;
                   return Write();
                 }};
}

absl::Status Contact::Record(absl::Status status) {
  // libcurl's words. Krill's certificate is self-signed unless its owner has replaced it.
  if (absl::StrContains(status.message(), "SSL certificate problem")) {
    status = Invalid(status.message(), "; to trust it, run 'rpslsig ca connect' with --https-ca");
  }
  failure = std::string(status.message());
  if (status.ok()) succeeded = NowInSeconds();
  const absl::Status written = Write();
  return status.ok() ? written : status;
}

}  // namespace rpslsig
