#include "rpki/ca/status.h"

#include "absl/strings/str_format.h"
#include "base/keys.h"
#include "base/pem.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/contact.h"
#include "rpki/ca/local_parent.h"
#include "rpki/ca/roll.h"
#include "rpki/ca/tree_guard.h"
#include "rpki/ca/upkeep.h"
#include "rpki/ca/upload.h"

namespace rpslsig {
namespace {

// How long before an end it needs attention. Krill renews a child four weeks before.
constexpr absl::Duration kLocalNotice = absl::Hours(24 * 60);
constexpr absl::Duration kRemoteNotice = absl::Hours(24 * 21);
constexpr absl::Duration kIdentityNotice = absl::Hours(24 * 90);
// A daily job that has not done a thing in this time is not running.
constexpr absl::Duration kOverdue = absl::Hours(24 * 3);
constexpr size_t kShownRanges = 50;

class StatusWriter {
 public:
  StatusWriter(std::string folder, CaSettings settings, Ledger ledger, absl::Time now)
      : folder_(std::move(folder)),
        settings_(std::move(settings)),
        ledger_(std::move(ledger)),
        tree_(Within(folder_, settings_.tree)),
        now_(now) {}

  absl::StatusOr<CaStatus> Write() {
    Fact("kind", Kind());
    if (settings_.remote()) {
      if (settings_.ee_url.empty()) {
        Attend(
            "the CA has no parent yet; give the answers to its two requests to 'rpslsig ca "
            "connect'");
        return status_;
      }
      RETURN_IF_ERROR(AddContacts());
      if (settings_.wanted) Fact("asks for", "at most " + settings_.wanted->ToString(kShownRanges));
      if (settings_.keys.empty()) Attend("the CA has no certificate yet; run 'rpslsig ca sync'");
    }
    for (const CaKey& key : settings_.keys) AddKey(key);
    RETURN_IF_ERROR(AddPublication());
    AddIssued();
    return status_;
  }

 private:
  void Fact(string_view name, string_view text) {
    status_.facts.push_back(absl::StrFormat("%-12s %s", absl::StrCat(name, ":"), text));
  }
  void Attend(std::string text) { status_.attention.push_back(std::move(text)); }

  std::string Kind() const {
    if (settings_.imported()) return "imported";
    if (settings_.remote()) return "child of a remote parent";
    return settings_.IsAnchor() ? "trust anchor" : "child of a local CA";
  }

  std::string Ending(absl::Time end) const {
    return absl::StrCat(end <= now_ ? "expired at " : "expires at ", TimeToString(end));
  }

  absl::Status AddContacts() {
    ASSIGN_OR_RETURN(const auto own, ReadDerFile(folder_ + kIdentityFile, "CERTIFICATE"));
    ASSIGN_OR_RETURN(const absl::Time end, IdentityExpiry(own[0]));
    Fact("identity", absl::StrCat(Printable(settings_.handle), ", ", Ending(end)));
    if (end < now_ + kIdentityNotice) {
      Attend(absl::StrCat("the CA's identity ", Ending(end), "; run 'rpslsig ca request' again, ",
                          "and give the requests to the parent and the repository"));
    }
    for (const Contact::Role role : {Contact::Role::kParent, Contact::Role::kRepository}) {
      ASSIGN_OR_RETURN(const Contact contact, Contact::Read(folder_, role));
      AddContact(contact);
    }
    return absl::OkStatus();
  }

  void AddContact(const Contact& contact) {
    const string_view role = Name(contact.role);
    const std::string last = contact.succeeded
                                 ? "last in step at " + TimeToString(*contact.succeeded)
                                 : "not yet in step";
    Fact(role, absl::StrCat(Printable(contact.peer.service_url), ", ", last));
    if (!contact.failure.empty()) {
      Attend(absl::StrCat("the last exchange with the ", role,
                          " failed: ", Printable(contact.failure)));
    } else if (contact.succeeded && *contact.succeeded + kOverdue < now_) {
      Attend(absl::StrCat("the ", role, " was ", last, "; run 'rpslsig ca sync' daily"));
    }
    if (const auto end = IdentityExpiry(contact.peer.identity);
        end.ok() && *end < now_ + kIdentityNotice) {
      Attend(absl::StrCat("the ", role, "'s identity ", Ending(*end),
                          "; ask it for a new response, and run 'rpslsig ca connect' again"));
    }
  }

  void AddKey(const CaKey& key) {
    if (settings_.imported() && key.stage == CaKey::Stage::kOld) return;
    const bool current = key.stage == CaKey::Stage::kCurrent;
    Fact(absl::StrCat(Name(key.stage), " key"),
         absl::StrCat(key.id, key.class_name.empty() ? "" : ", class " + Quoted(key.class_name),
                      current && key.certificate ? "" : ", " + NextStep(settings_, key)));
    if (!current && key.since && *key.since + kRollWait + kOverdue < now_ &&
        !(settings_.IsAnchor() && key.stage == CaKey::Stage::kNew)) {
      Attend("the key roll is overdue; run 'rpslsig ca sync'");
    }
    if (const std::string file = Within(folder_, key.key); !IsPkcs11Uri(file) && !Exists(file))
      Attend("the key file " + Printable(file) + " is missing; restore it");
    if (!key.certificate) {
      if (key.stage != CaKey::Stage::kOld)
        Attend("the key " + key.id + " has no certificate yet; run 'rpslsig ca sync'");
      return;
    }
    if (!current) return;
    const bool local = settings_.kind == CaSettings::Kind::kLocal;
    const Certificate& certificate = *key.certificate;
    const ResourceClaim& claim = certificate.resources;
    Fact("  holds", claim.InheritsAny() ? claim.ToString() : claim.listed.ToString(kShownRanges));
    Fact("  at",
         absl::StrCat(Printable(key.certificate_url), ", ", Ending(certificate.validity.end)));
    if (!key.withdrawn &&
        certificate.validity.end < now_ + (local ? kLocalNotice : kRemoteNotice)) {
      Attend(absl::StrCat("the CA's certificate ", Ending(certificate.validity.end), "; ",
                          local ? "run 'rpslsig ca renew'"
                                : "have its parent extend it, and run 'rpslsig ca sync'"));
    }
    if (key.offered) {
      Attend(absl::StrCat("a change of resources is unfinished; run 'rpslsig ca ",
                          local ? "renew' again" : "sync'"));
    }
    const auto replacement = ReplacementAtParent(folder_, settings_, key);
    if (!replacement.ok()) {
      Attend(std::string(replacement.status().message()));
    } else if (*replacement && (*replacement)->resources != claim) {
      Attend("its parent has left it " + (*replacement)->resources.ToString() +
             "; run 'rpslsig ca sync'");
    }
  }

  absl::Status AddPublication() {
    Standing standing = StandingOf(settings_, tree_, now_);
    std::ranges::move(standing.warnings, std::back_inserter(status_.attention));
    if (!settings_.imported()) {
      if (const absl::Status latest = CheckJournalIsLatest(folder_, settings_, ledger_, tree_);
          !latest.ok())
        Attend(std::string(latest.message()));
    }
    Fact("publishes", Printable(settings_.remote() ? settings_.url : tree_));
    if (standing.next_update) {
      Fact("manifest", absl::StrCat("number ", ledger_.published.number, ", current until ",
                                    TimeToString(*standing.next_update)));
    }
    const auto unpublished = [&](string_view what) {
      Attend(absl::StrCat("not yet published: ", what, "; run 'rpslsig ca sync'"));
    };
    if (!standing.next_update && !settings_.PublishingKeys(now_).empty()) {
      unpublished("a good manifest");
      return absl::OkStatus();
    }
    if (settings_.reissue_due) unpublished("a change of the CA's keys or certificates");
    if (const size_t count = CountUnpublishedRevocations(settings_, ledger_, tree_, now_))
      unpublished(Counted(count, "revocation"));
    ASSIGN_OR_RETURN(const size_t waiting, CountWaiting(folder_, settings_, ledger_));
    if (waiting > 0) unpublished("changes to " + Counted(waiting, "file"));
    return absl::OkStatus();
  }

  void AddIssued() {
    size_t current = 0;
    size_t revoked = 0;
    size_t narrowed = 0;
    std::vector<std::string> lost;
    Period ends{absl::InfiniteFuture(), absl::InfinitePast()};
    for (const auto& [serial, entry] : ledger_.issued) {
      if (entry.use == Issued::Use::kManifest || entry.expires < now_) continue;
      ++(entry.revoked ? revoked : current);
      if (entry.revoked) continue;
      ends = {std::min(ends.start, entry.expires), std::max(ends.end, entry.expires)};
      narrowed += entry.asked && settings_.KeyFor(*entry.asked) == nullptr ? 1 : 0;
      const absl::StatusOr<Url> url = Url::Parse(entry.url);
      if (entry.use != Issued::Use::kCa && url.ok() && !Exists(url->PathIn(tree_)))
        lost.push_back(serial);
    }
    if (!lost.empty()) {
      Attend(absl::StrCat("the tree lacks ", Counted(lost.size(), "current certificate"),
                          ", such as ", lost[0],
                          "; restore them, or sign anew and revoke them by their serials"));
    }
    Fact("issued", absl::StrCat(current, " current, ", revoked, " revoked"));
    if (current > 0) {
      Fact("  ends", absl::StrCat("the first at ", TimeToString(ends.start), ", the last at ",
                                  TimeToString(ends.end)));
    }
    if (narrowed > 0) Fact("  narrowed", absl::StrCat(narrowed, ", to what the CA still holds"));
  }

  const std::string folder_;
  const CaSettings settings_;
  const Ledger ledger_;
  const std::string tree_;
  const absl::Time now_;
  CaStatus status_;
};

}  // namespace

absl::StatusOr<CaStatus> StatusOf(const std::string& ca_folder, absl::Time now) {
  RETURN_IF_ERROR(CaSettings::Read(ca_folder).status());
  // The folder and the tree are seen at one moment.
  ASSIGN_OR_RETURN(const Journal journal, Journal::Lock(ca_folder));
  ASSIGN_OR_RETURN(CaSettings settings, CaSettings::Read(ca_folder));
  ASSIGN_OR_RETURN(Ledger ledger, journal.Read());
  return StatusWriter(ca_folder, std::move(settings), std::move(ledger), now).Write();
}

}  // namespace rpslsig
