#include "rpki/ca/enrol.h"

#include <filesystem>

#include "base/curl.h"
#include "base/input.h"
#include "base/keys.h"
#include "base/limits.h"
#include "base/pem.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/contact.h"
#include "rpki/ca/journal.h"
#include "rpki/ca/new_folder.h"
#include "rpki/ca/parent.h"

namespace rpslsig {
namespace {

// A request made with less left than this gets a new identity certificate, for the same key.
constexpr absl::Duration kIdentityRenewal = absl::Hours(24 * 365);

absl::StatusOr<std::string> ReadIdentity(const std::string& folder) {
  ASSIGN_OR_RETURN(std::vector<std::string> all,
                   ReadDerFile(folder + kIdentityFile, "CERTIFICATE"));
  return std::move(all[0]);
}

absl::Status WriteIdentityAndRequests(const std::string& folder, const std::string& handle,
                                      const Passphrase& passphrase) {
  const absl::Time now = NowInSeconds();
  ASSIGN_OR_RETURN(const KeyPtr key, LoadPrivateKey(folder + kIdentityKeyFile, passphrase));
  std::string identity = ReadIdentity(folder).value_or("");
  if (IdentityExpiry(identity).value_or(now) < now + kIdentityRenewal) {
    ASSIGN_OR_RETURN(identity, MakeIdentityCertificate(key.get(), now));
    RETURN_IF_ERROR(WriteFile(folder + kIdentityFile, identity));
  }
  RETURN_IF_ERROR(WriteFile(folder + kChildRequestFile, ChildRequest(handle, identity)));
  return WriteFile(folder + kPublisherRequestFile, PublisherRequest(handle, identity));
}

absl::StatusOr<CaSettings> ReadRemote(const std::string& folder) {
  ASSIGN_OR_RETURN(CaSettings settings, CaSettings::Read(folder));
  if (settings.remote()) return settings;
  return Invalid(Printable(folder), ": this CA was not made by 'rpslsig ca request'; run that ",
                 "with a new folder");
}

// Signing times are kept, so that connecting again opens the way to no replay.
absl::Status WriteContact(Contact contact) {
  if (const absl::StatusOr<Contact> old = Contact::Read(contact.folder, contact.role); old.ok()) {
    contact.conversation.sent = old->conversation.sent;
    if (old->peer.identity == contact.peer.identity)
      contact.conversation.received = old->conversation.received;
  }
  return contact.Write();
}

template <typename Response>
absl::StatusOr<Response> ReadResponse(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string xml, ReadTextFile(path, limits::kSmallFileBytes));
  return Response::Parse(xml, path);
}

// The directories are named after the identity, so that they meet nothing that other software or an
// earlier CA has published under the same name.
absl::Status PlaceUnder(const RepositoryResponse& repository, const std::string& folder,
                        CaSettings& settings) {
  settings.notification_url = repository.notification_url;
  if (settings.url == repository.sia_base) return absl::OkStatus();
  if (!settings.keys.empty()) {
    return Invalid("the CA's signatures name ", settings.url, ", and it cannot move to ",
                   repository.sia_base, "; make a new CA for that repository");
  }
  ASSIGN_OR_RETURN(const std::string identity, ReadIdentity(folder));
  const std::string name = Hex(Sha256(identity)).substr(0, 8);
  settings.url = repository.sia_base;
  settings.point_url = absl::StrCat(settings.url, name, "/");
  settings.ee_url = absl::StrCat(settings.url, name, "-ee/");
  return Url::Parse(absl::StrCat(settings.ee_url, std::string(40, '0'), ".cer")).status();
}

}  // namespace

absl::Status WriteRequests(const std::string& folder, std::string handle,
                           const Passphrase& passphrase) {
  if (!handle.empty()) RETURN_IF_ERROR(At("--handle", CheckHandle(handle)));
  if (Exists(folder + "/ca.json")) {
    ASSIGN_OR_RETURN(const Journal journal, Journal::Lock(folder));
    ASSIGN_OR_RETURN(CaSettings settings, ReadRemote(folder));
    if (!handle.empty()) settings.handle = handle;
    RETURN_IF_ERROR(WriteIdentityAndRequests(folder, settings.handle, passphrase));
    return settings.Replace(folder);
  }
  if (handle.empty()) {
    handle =
        std::filesystem::path(Absolute(folder) + "/").lexically_normal().parent_path().filename();
    RETURN_IF_ERROR(At("the folder's name cannot be the CA's; give --handle", CheckHandle(handle)));
  }
  ASSIGN_OR_RETURN(const NewFolder made, NewFolder::Claim(folder));
  RETURN_IF_ERROR(made.Begin("remote"));
  if (!Exists(folder + kIdentityKeyFile)) {
    ASSIGN_OR_RETURN(const KeyPtr key, GenerateKey());
    RETURN_IF_ERROR(SavePrivateKey(folder + kIdentityKeyFile, key.get()));
  }
  RETURN_IF_ERROR(WriteIdentityAndRequests(folder, handle, passphrase));
  return made.Finish({.kind = CaSettings::Kind::kRemote, .tree = "repo", .handle = handle});
}

absl::Status Connect(const std::string& folder, const Responses& responses) {
  RETURN_IF_ERROR(ReadRemote(folder).status());
  ASSIGN_OR_RETURN(const auto parent, ReadResponse<ParentResponse>(responses.parent));
  ASSIGN_OR_RETURN(const auto repository, ReadResponse<RepositoryResponse>(responses.repository));
  ASSIGN_OR_RETURN(const std::string https_ca, ReadHttpsCa(responses.https_ca));

  ASSIGN_OR_RETURN(const Descriptor keys_lock, LockKeys(folder));
  ASSIGN_OR_RETURN(const Descriptor upload_lock, LockUploads(folder));
  ASSIGN_OR_RETURN(const Journal journal, Journal::Lock(folder));
  ASSIGN_OR_RETURN(CaSettings settings, ReadRemote(folder));
  RETURN_IF_ERROR(At(Printable(responses.repository), PlaceUnder(repository, folder, settings)));
  RETURN_IF_ERROR(WriteContact({folder, Contact::Role::kParent, parent.peer, parent.child_handle,
                                parent.parent_handle, https_ca}));
  RETURN_IF_ERROR(WriteContact({folder, Contact::Role::kRepository, repository.peer,
                                repository.publisher_handle, "", https_ca}));
  return settings.Replace(folder);
}

}  // namespace rpslsig
