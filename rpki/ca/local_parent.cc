#include "rpki/ca/local_parent.h"

#include "base/keys.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/create.h"
#include "rpki/ca/own_certificate.h"
#include "rpki/ca/parent.h"
#include "rpki/ca/upkeep.h"

namespace rpslsig {
namespace {

bool IsParentOf(const CaSettings& child, const std::string& folder) {
  const absl::StatusOr<CaSettings> parent = CaSettings::Read(folder);
  const std::string& url = child.SigningKeys()[0]->certificate_url;
  return parent.ok() && parent->kind == CaSettings::Kind::kLocal &&
         url.substr(0, url.rfind('/') + 1) == parent->point_url;
}

// A folder of format 1 may not name its parent, which then tends to hold the tree or lie beside it.
absl::StatusOr<std::string> FindParent(const std::string& child, const CaSettings& settings) {
  for (const std::string& folder :
       {Within(child, settings.parent), Within(child, settings.tree) + "/.."}) {
    if (IsParentOf(settings, folder)) return folder;
  }
  std::vector<std::string> beside =
      ListDirectory(child + "/..").value_or(std::vector<std::string>());
  std::erase_if(beside, [&](const std::string& folder) { return !IsParentOf(settings, folder); });
  if (beside.size() == 1) return beside[0];
  return Invalid(Printable(child), ": its parent's folder is not known; name it with --parent");
}

// An anchor is its own parent.
class LocalParent final : public Parent {
 public:
  explicit LocalParent(const Authority& ca) : ca_(ca), anchor_(ca.settings()->IsAnchor()) {}

  absl::Status Update(SyncReport& report) override {
    RETURN_IF_ERROR(FollowLocalParent(ca_, report));
    const std::shared_ptr<const CaSettings> settings = ca_.settings();
    const Certificate& current = *settings->SigningKeys()[0]->certificate;
    for (const CaKey& key : settings->keys) {
      if (!key.certificate && key.stage == CaKey::Stage::kNew)
        RETURN_IF_ERROR(Certify(key, current.resources.listed, current.validity.end, report));
    }
    return absl::OkStatus();
  }

  absl::Status Renew(const Renewal& renewal, SyncReport& report) override {
    RETURN_IF_ERROR(FollowLocalParent(ca_, report));
    const std::shared_ptr<const CaSettings> settings = ca_.settings();
    const ResourceSet& held = settings->SigningKeys()[0]->certificate->resources.listed;
    const ResourceSet resources = renewal.resources.value_or(held);
    const absl::Time now = NowInSeconds();
    absl::Time expires = renewal.expires.value_or(now + kAnchorLifetime);
    if (!anchor_) {
      RETURN_IF_ERROR(Open());
      ASSIGN_OR_RETURN(expires,
                       parent_->CheckChild(ChildRequestFor(nullptr, *settings->SigningKeys()[0],
                                                           resources, renewal.expires)));
    }
    if (resources.FirstMissing(held) && now < settings->Expires())
      RETURN_IF_ERROR(NarrowFirst(resources, report));
    if (anchor_ && resources != held) {
      RETURN_IF_ERROR(WriteConstraints(ca_.folder(), resources));
      report.done.emplace_back("ca.constraints has changed; give relying parties the new one");
    }
    const size_t said = report.done.size();
    // An old key too, as it could otherwise go on certifying what was taken away.
    for (const CaKey& key : settings->keys) {
      const absl::Status status = Certify(key, resources, expires, report);
      const bool retired = key.stage == CaKey::Stage::kOld && absl::IsFailedPrecondition(status);
      if (!retired) RETURN_IF_ERROR(status);
    }
    // An interrupted run may have narrowed for a shrink that is no longer asked for.
    RETURN_IF_ERROR(SetOffered(std::nullopt));
    if (report.done.size() == said) {
      report.done.push_back(absl::StrCat("the certificate already holds that until ",
                                         TimeToString(expires),
                                         renewal.expires ? "" : ", as long as its parent lasts"));
    }
    return absl::OkStatus();
  }

  absl::Status CheckCanCertify() override {
    if (anchor_) return absl::OkStatus();
    SyncReport unsaid;
    RETURN_IF_ERROR(FollowLocalParent(ca_, unsaid));
    RETURN_IF_ERROR(Open());
    const std::shared_ptr<const CaSettings> settings = ca_.settings();
    return parent_
        ->CheckChild(ChildRequestFor(nullptr, *settings->SigningKeys()[0], settings->Held().listed,
                                     std::nullopt))
        .status();
  }

  absl::Status Retire(const CaKey& key) override {
    if (anchor_) return absl::OkStatus();
    RETURN_IF_ERROR(Open());
    RETURN_IF_ERROR(parent_->RevokeChildKey(key.id, NowInSeconds()));
    return parent_->Publish().status();
  }

 private:
  absl::Status Open() {
    if (parent_) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::string folder, FindParent(ca_.folder(), *ca_.settings()));
    ASSIGN_OR_RETURN(parent_, OpenAsParent(folder, ca_.passphrase()));
    SyncReport unsaid;
    return FollowLocalParent(*parent_, unsaid);
  }

  absl::Status SetOffered(const std::optional<ResourceSet>& resources) const {
    return ca_.Change([&](CaSettings& settings) {
      for (CaKey& key : settings.keys) key.offered = resources;
      return absl::OkStatus();
    });
  }

  // Until they are reissued, certificates that name a lost resource would be invalid as a whole.
  absl::Status NarrowFirst(const ResourceSet& resources, SyncReport& report) const {
    RETURN_IF_ERROR(SetOffered(resources));
    return PublishAndSay(ca_, report);
  }

  IssueRequest ChildRequestFor(EVP_PKEY* private_key, const CaKey& key,
                               const ResourceSet& resources,
                               std::optional<absl::Time> expires) const {
    return {.key = private_key,
            .resources = {resources},
            .use = Issued::Use::kCa,
            .now = NowInSeconds(),
            .expires = expires.value_or(parent_->settings()->Expires()),
            .manifest_url = *ca_.settings()->ManifestUrl(key.id)};
  }

  absl::StatusOr<IssuedCertificate> SelfSign(EVP_PKEY* private_key, const CaKey& key,
                                             const ResourceSet& resources,
                                             absl::Time expires) const {
    const std::shared_ptr<const CaSettings> settings = ca_.settings();
    Subject subject{private_key, "", {NowInSeconds() - kClockSkew, expires}, {resources}};
    // Relying parties take the anchor's certificate that starts last.
    if (key.certificate) {
      subject.validity.start =
          std::max(subject.validity.start, key.certificate->validity.start + absl::Seconds(1));
    }
    ASSIGN_OR_RETURN(subject.serial, NewSerial());
    ASSIGN_OR_RETURN(subject.manifest_url, settings->ManifestUrl(key.id));
    ASSIGN_OR_RETURN(std::string der, MakeSelfSigned(subject));
    ASSIGN_OR_RETURN(Url url, Url::Parse(absl::StrCat(settings->url, key.id, ".cer")));
    return IssuedCertificate{std::move(der), std::move(url), expires};
  }

  absl::Status Certify(const CaKey& key, const ResourceSet& resources, absl::Time expires,
                       SyncReport& report) {
    ASSIGN_OR_RETURN(const std::shared_ptr<EVP_PKEY> private_key, ca_.PrivateKey(key));
    if (!anchor_) {
      RETURN_IF_ERROR(Open());
      expires = std::min(expires, parent_->settings()->Expires());
    }
    ASSIGN_OR_RETURN(const IssuedCertificate issued,
                     anchor_ ? SelfSign(private_key.get(), key, resources, expires)
                             : parent_->CertifyChild(
                                   ChildRequestFor(private_key.get(), key, resources, expires)));
    ASSIGN_OR_RETURN(const Certificate certificate, Certificate::Parse(issued.der));
    return TakeCertificate(ca_, certificate, issued.url.text(), report);
  }

  const Authority& ca_;
  const bool anchor_;
  std::shared_ptr<Authority> parent_;
};

}  // namespace

std::unique_ptr<Parent> LocalParentOf(const Authority& ca) {
  return std::make_unique<LocalParent>(ca);
}

absl::StatusOr<std::shared_ptr<Authority>> OpenAsParent(const std::string& folder,
                                                        const Passphrase& passphrase) {
  ASSIGN_OR_RETURN(std::shared_ptr<Authority> parent, Authority::Open(folder, passphrase));
  if (parent->settings()->imported())
    return Invalid("an imported CA cannot have a child: its manifest is not ours to write");
  if (parent->settings()->remote()) {
    return Invalid(
        "a CA with a remote parent cannot have a child; make the new CA a child of that ",
        "parent, with 'rpslsig ca request'");
  }
  RETURN_IF_ERROR(parent->CheckIsLatest());
  return parent;
}

absl::Status NameParent(const Authority& ca, const std::string& parent_folder) {
  return ca.Change([&](CaSettings& settings) {
    if (settings.kind != CaSettings::Kind::kLocal || !IsParentOf(settings, parent_folder))
      return Invalid(Printable(parent_folder), " is not the parent of ", Printable(ca.folder()));
    settings.parent = RelativeTo(ca.folder(), parent_folder);
    return absl::OkStatus();
  });
}

absl::StatusOr<std::optional<Certificate>> ReplacementAtParent(const std::string& folder,
                                                               const CaSettings& settings,
                                                               const CaKey& key) {
  if (settings.kind != CaSettings::Kind::kLocal || settings.IsAnchor()) return std::nullopt;
  std::string tree = Within(folder, settings.tree);
  const std::string named = Within(folder, settings.parent);
  if (const auto parent = CaSettings::Read(named); !settings.parent.empty() && parent.ok())
    tree = Within(named, parent->tree);
  std::optional<Certificate> published = PublishedIn(tree, key);
  if (!published || published->der == key.certificate->der) return std::nullopt;

  // Whoever can write to the tree must not choose what the child asks its parent for next.
  if (const absl::StatusOr<std::string> parent = FindParent(folder, settings); parent.ok()) {
    for (const std::string& file :
         ListDirectory(*parent + "/children").value_or(std::vector<std::string>())) {
      if (ReadFile(file, limits::kRpkiFileBytes).value_or("") == published->der) return published;
    }
  }
  return Invalid(
      "the tree has a certificate at ", Printable(key.certificate_url),
      " that is not known to be the parent's latest; publish the parent or, if that has ",
      "moved, name it with 'rpslsig ca renew --parent'");
}

absl::Status FollowLocalParent(const Authority& ca, SyncReport& report) {
  RETURN_IF_ERROR(ca.Reload());
  const std::shared_ptr<const CaSettings> settings = ca.settings();
  for (const CaKey& key : settings->keys) {
    // `ca status` reports one that cannot be vouched for.
    const std::optional<Certificate> replacement =
        ReplacementAtParent(ca.folder(), *settings, key).value_or(std::nullopt);
    if (replacement)
      RETURN_IF_ERROR(TakeCertificate(ca, *replacement, key.certificate_url, report));
  }
  return absl::OkStatus();
}

}  // namespace rpslsig
