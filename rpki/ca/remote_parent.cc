// A parent that is reached by RFC 6492.

#include <algorithm>

#include "absl/strings/escaping.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/contact.h"
#include "rpki/ca/parent.h"
#include "rpki/ca/upkeep.h"
#include "rpki/provisioning/up_down.h"

namespace rpslsig {
namespace {

// Some parents offer a later end with each request, so a small gain waits until this much is left.
constexpr absl::Duration kRenewWithin = absl::Hours(24 * 30);

// Classes that come and go each leave a key for a while.
constexpr size_t kMostKeys = 4 * limits::kResourceClasses;

struct Offer {
  const ResourceClass* source;
  ResourceSet resources;  // Those that we want.
};
using Offers = std::map<std::string, Offer>;  // By class.

Offers OffersIn(const std::vector<ResourceClass>& classes, const CaSettings& settings) {
  Offers offers;
  for (const ResourceClass& item : classes) {
    ResourceSet resources = item.resources.Intersection(settings.wanted.value_or(item.resources));
    if (!resources.empty()) offers[item.name] = {&item, std::move(resources)};
  }
  return offers;
}

// The parent's certificate for the key, if that names the manifest that we write.
const ClassCertificate* ListedFor(const CaKey& key, const Offer& offer,
                                  const CaSettings& settings) {
  const absl::StatusOr<Url> manifest_url = settings.ManifestUrl(key.id);
  for (const ClassCertificate& listed : offer.source->certificates) {
    if (Hex(listed.certificate.key_id) == key.id && manifest_url.ok() &&
        listed.certificate.manifest_url->SameFile(*manifest_url)) {
      return &listed;
    }
  }
  return nullptr;
}

bool NeedsRequest(const ClassCertificate* listed, const Offer& offer, absl::Time now) {
  if (listed == nullptr) return true;
  const Certificate& certificate = listed->certificate;
  const absl::Duration gain = offer.source->not_after - certificate.validity.end;
  return certificate.resources.Resolve(offer.resources) != offer.resources ||
         (gain > absl::ZeroDuration() &&
          (gain >= kRenewWithin || certificate.validity.end - now <= kRenewWithin));
}

class RemoteParent final : public Parent {
 public:
  RemoteParent(const Authority& ca, bool is_latest) : ca_(ca), is_latest_(is_latest) {}

  absl::Status Update(SyncReport& report) override { return Converse(false, report); }

  absl::Status Renew(const Renewal& renewal, SyncReport& report) override {
    if (renewal.expires)
      return Invalid("--expires: a remote parent decides when a certificate ends");
    wanted_ = renewal.resources;
    return Converse(true, report);
  }

  // It can be asked only with a key, and is asked again at each sync.
  absl::Status CheckCanCertify() override { return absl::OkStatus(); }

  absl::Status Retire(const CaKey& key) override {
    RETURN_IF_ERROR(Open());
    return contact_.Record(client_->Revoke(key.class_name, absl::HexStringToBytes(key.id)));
  }

 private:
  absl::Status Open() {
    if (client_) return absl::OkStatus();
    ASSIGN_OR_RETURN(contact_, Contact::Read(ca_.folder(), Contact::Role::kParent));
    ASSIGN_OR_RETURN(channel_, contact_.Open(ca_.passphrase()));
    client_.emplace(channel_, contact_.our_handle, contact_.their_handle);
    return absl::OkStatus();
  }

  absl::Status Converse(bool renew, SyncReport& report) {
    RETURN_IF_ERROR(Open());
    return contact_.Record(ListAndRequest(renew, report));
  }

  absl::Status ListAndRequest(bool renew, SyncReport& report) {
    ASSIGN_OR_RETURN(const std::vector<ResourceClass> classes, client_->List());
    for (const ResourceClass& item : classes) {
      for (const std::string& why : item.ignored)
        report.done.push_back("the parent lists a certificate that we cannot use: " + why);
    }
    if (wanted_) RETURN_IF_ERROR(Want(classes));
    const Offers offers = OffersIn(classes, *ca_.settings());
    RETURN_IF_ERROR(TakeListed(offers, report));
    RETURN_IF_ERROR(NoteOffers(offers));
    if (offers.empty()) {
      return Invalid("the parent offers no resources",
                     ca_.settings()->keys.empty() ? "; ask it to give some to this child"
                                                  : "; the keys and certificates are kept");
    }
    RETURN_IF_ERROR(AddKeys(offers));

    // Our certificate keeps a lost resource until we ask again, and by then the EE certificates
    // that name it must have been replaced.
    const std::shared_ptr<const CaSettings> settings = ca_.settings();
    const absl::Time now = NowInSeconds();
    const auto shrinks = [&](const CaKey& key) {
      return key.offered && key.certificate && now < key.certificate->validity.end;
    };
    const bool narrowed =
        std::ranges::none_of(settings->keys, shrinks) || (is_latest_ && Flush(ca_, report).ok());
    absl::Status status = RevokeRetired(classes);
    for (const CaKey& key : settings->keys) {
      const auto offer = offers.find(key.class_name);
      if (offer == offers.end() || key.stage == CaKey::Stage::kOld || (shrinks(key) && !narrowed))
        continue;
      const ClassCertificate* listed = ListedFor(key, offer->second, *settings);
      if ((listed != nullptr || is_latest_) && (renew || NeedsRequest(listed, offer->second, now)))
        status.Update(Request(key, offer->second, report));
    }
    return status;
  }

  // The parent may have listed nothing, wrongly, when we made sure that such a key was gone.
  absl::Status RevokeRetired(const std::vector<ResourceClass>& classes) {
    const std::shared_ptr<const CaSettings> settings = ca_.settings();
    for (const ResourceClass& item : classes) {
      for (const ClassCertificate& listed : item.certificates) {
        if (std::ranges::count(settings->retired, Hex(listed.certificate.key_id)) > 0)
          RETURN_IF_ERROR(client_->Revoke(item.name, listed.certificate.key_id));
      }
    }
    return absl::OkStatus();
  }

  absl::Status Want(const std::vector<ResourceClass>& classes) const {
    const auto has_some = [&](const ResourceClass& item) {
      return !item.resources.Intersection(*wanted_).empty();
    };
    if (std::ranges::none_of(classes, has_some))
      return Invalid("--resources: the parent offers none of them");
    return ca_.Change([&](CaSettings& settings) {
      settings.wanted = wanted_;
      return absl::OkStatus();
    });
  }

  // The parent may have reissued a certificate by itself, or our last run missed its answer.
  absl::Status TakeListed(const Offers& offers, SyncReport& report) const {
    const std::shared_ptr<const CaSettings> settings = ca_.settings();
    for (const CaKey& key : settings->keys) {
      const auto offer = offers.find(key.class_name);
      if (offer == offers.end()) continue;
      if (const ClassCertificate* listed = ListedFor(key, offer->second, *settings))
        RETURN_IF_ERROR(TakeCertificate(ca_, listed->certificate, listed->url.text(), report));
    }
    return absl::OkStatus();
  }

  absl::Status NoteOffers(const Offers& offers) const {
    return ca_.Change([&](CaSettings& settings) {
      for (CaKey& key : settings.keys) {
        const auto offer = offers.find(key.class_name);
        if (offer == offers.end()) {
          key.withdrawn = key.withdrawn.value_or(NowInSeconds());
          continue;
        }
        key.withdrawn.reset();
        key.offered.reset();
        if (key.certificate && key.stage != CaKey::Stage::kOld &&
            offer->second.resources.FirstMissing(key.certificate->resources.listed)) {
          key.offered = offer->second.resources;
        }
      }
      return absl::OkStatus();
    });
  }

  // RFC 6492, 3.4.1: one key for each class.
  absl::Status AddKeys(const Offers& offers) const {
    for (const auto& [name, offer] : offers) {
      if (ca_.settings()->Find(name, CaKey::Stage::kCurrent) != nullptr) continue;
      if (ca_.settings()->keys.size() >= kMostKeys) {
        return Invalid("the parent offers more resource classes than the limit of ", kMostKeys,
                       " keys allows; ask for fewer with 'rpslsig ca renew --resources'");
      }
      ASSIGN_OR_RETURN(const CaKey key, NewKeyFile(ca_.folder(), name, CaKey::Stage::kCurrent));
      RETURN_IF_ERROR(ca_.Change([&](CaSettings& settings) {
        settings.keys.push_back(key);
        return absl::OkStatus();
      }));
    }
    return absl::OkStatus();
  }

  absl::Status Request(const CaKey& key, const Offer& offer, SyncReport& report) {
    const std::shared_ptr<const CaSettings> settings = ca_.settings();
    ASSIGN_OR_RETURN(const std::shared_ptr<EVP_PKEY> private_key, ca_.PrivateKey(key));
    ASSIGN_OR_RETURN(Url manifest_url, settings->ManifestUrl(key.id));
    CertificateRequest request{key.class_name, private_key.get(), std::move(manifest_url),
                               settings->notification_url};
    if (offer.resources != offer.source->resources) request.resources = offer.resources;
    const absl::StatusOr<ClassCertificate> issued = client_->Issue(request);
    if (absl::IsUnavailable(issued.status())) {
      report.done.push_back("the parent is still working on the certificate for the class " +
                            Quoted(key.class_name));
      return absl::OkStatus();
    }
    RETURN_IF_ERROR(issued.status());
    return TakeCertificate(ca_, issued->certificate, issued->url.text(), report);
  }

  const Authority& ca_;
  const bool is_latest_;
  std::optional<ResourceSet> wanted_;
  Contact contact_;
  Channel channel_;
  std::optional<UpDownClient> client_;
};

}  // namespace

std::unique_ptr<Parent> RemoteParentOf(const Authority& ca, bool is_latest) {
  return std::make_unique<RemoteParent>(ca, is_latest);
}

}  // namespace rpslsig
