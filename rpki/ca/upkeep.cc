#include "rpki/ca/upkeep.h"

#include <algorithm>

#include "absl/strings/escaping.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/local_parent.h"
#include "rpki/ca/upload.h"
#include "rpki/crl.h"
#include "rpki/manifest.h"

namespace rpslsig {
namespace {

// A daily job has then missed its last chance.
constexpr absl::Duration kLastDay = absl::Hours(24);

absl::StatusOr<Manifest> ManifestIn(const std::string& tree, const Certificate& of) {
  ASSIGN_OR_RETURN(const std::string bytes,
                   ReadFile(of.manifest_url->PathIn(tree), limits::kRpkiFileBytes));
  return Manifest::Verify(bytes, of);
}

absl::StatusOr<Crl> CrlIn(const std::string& tree, const CaKey& key) {
  ASSIGN_OR_RETURN(const Url url, Url::Parse(key.crl_url));
  ASSIGN_OR_RETURN(const std::string der, ReadFile(url.PathIn(tree), limits::kRpkiFileBytes));
  return Crl::Verify(der, *key.certificate);
}

// Of the manifest that ends first. One that is missing or bad has just ended.
Period ShortestPeriod(const CaSettings& settings, const std::string& tree, absl::Time now) {
  const Period ended{now, now - absl::Seconds(1)};
  std::optional<Period> shortest;
  for (const CaKey* key : settings.PublishingKeys(now)) {
    const absl::StatusOr<Manifest> manifest = ManifestIn(tree, *key->certificate);
    const Period period = manifest.ok() ? manifest->period : ended;
    if (!shortest || period.end < shortest->end) shortest = period;
  }
  return shortest.value_or(ended);
}

bool IsDue(const CaSettings& settings, const Period& period, absl::Time now) {
  if (settings.imported()) return settings.reissue_due;
  if (settings.SigningKeys().empty()) return false;
  return settings.reissue_due || now >= period.start + (period.end - period.start) / 2;
}

void WarnIfEnding(const Manifest& manifest, string_view whose, string_view command, absl::Time now,
                  Standing& standing) {
  if (manifest.period.end >= now + kLastDay) return;
  standing.warnings.push_back(absl::StrCat(
      "the manifest of ", whose, manifest.period.end < now ? " ran" : " runs", " out at ",
      TimeToString(manifest.period.end), "; from then on signatures are unverifiable, until '",
      command, "' is run for that CA"));
}

void LookAbove(const CaKey& key, const std::string& tree, absl::Time now, Standing& standing) {
  Certificate child = PublishedIn(tree, key).value_or(*key.certificate);
  std::string child_url = key.certificate_url;
  for (size_t steps = 0; child.issuer_url && steps < limits::kPathCertificates; ++steps) {
    const std::string url = child.issuer_url->text();
    absl::StatusOr<Certificate> parent = Certificate::Load(child.issuer_url->PathIn(tree));
    const auto withdrawn = [&] {
      standing.warnings.push_back(absl::StrCat("its parent has withdrawn ", Printable(child_url),
                                               ", so no signature will be valid"));
    };
    if (!parent.ok() || !parent->is_ca) {
      // The key that issued it may have been retired since.
      const absl::StatusOr<Url> place = Url::Parse(child_url);
      if (place.ok() && IsDirectory(DirectoryOf(place->PathIn(tree))) &&
          !Exists(place->PathIn(tree)))
        withdrawn();
      break;
    }
    if (const auto manifest = ManifestIn(tree, *parent); manifest.ok()) {
      WarnIfEnding(*manifest, "the CA above, " + url + ",", "rpslsig ca publish", now, standing);
      if (!manifest->hashes.contains(child_url.substr(child_url.rfind('/') + 1))) withdrawn();
    }
    child = *std::move(parent);
    child_url = url;
  }
}

}  // namespace

absl::StatusOr<std::optional<PublishReport>> PublishIfDue(const Authority& ca, absl::Time now) {
  SyncReport unsaid;
  RETURN_IF_ERROR(FollowLocalParent(ca, unsaid));
  const std::shared_ptr<const CaSettings> settings = ca.settings();
  const Period period = ShortestPeriod(*settings, ca.tree(), now);
  if (settings->imported() || !IsDue(*settings, period, now)) return std::nullopt;
  const absl::StatusOr<PublishReport> report = ca.Publish();
  if (report.ok()) return *report;
  if (now <= period.end) return std::nullopt;
  return At("the CA has no current manifest, and cannot publish one", report.status());
}

std::string Describe(const Authority& ca, const PublishReport& report) {
  const std::string changed = absl::StrCat(
      report.reissued > 0 ? "reissued " + Counted(report.reissued, "certificate") + "; " : "",
      "removed ", Counted(report.pruned, "expired certificate"));
  const std::shared_ptr<const CaSettings> settings = ca.settings();
  if (settings->imported())
    return changed + "; the CRL and manifest of an imported CA are its own software's";
  if (settings->remote()) {
    return absl::StrCat("made CRL and manifest ", report.number, " with ", report.revoked,
                        " revoked, current until ", TimeToString(report.next_update), "; ",
                        changed);
  }
  return absl::StrCat("published CRL and manifest ", report.number, " in ", Printable(ca.tree()),
                      " with ", report.revoked, " revoked; ", changed, "; publish again before ",
                      TimeToString(report.next_update));
}

string_view PublishingCommand(const CaSettings& settings) {
  return settings.remote() ? "rpslsig ca sync" : "rpslsig ca publish";
}

absl::Status PublishAndSay(const Authority& ca, SyncReport& report,
                           std::optional<absl::Duration> next_update) {
  ASSIGN_OR_RETURN(const PublishReport published, ca.Publish(next_update));
  report.done.push_back(Describe(ca, published));
  return absl::OkStatus();
}

absl::Status PublishIfNeeded(const Authority& ca, SyncReport& report) {
  RETURN_IF_ERROR(ca.Reload());
  const std::shared_ptr<const CaSettings> settings = ca.settings();
  const absl::Time now = NowInSeconds();
  ASSIGN_OR_RETURN(const Ledger ledger, ca.Read());
  const auto expired = [&](const auto& entry) { return entry.second.LastExpiry() < now; };
  const bool needed = IsDue(*settings, ShortestPeriod(*settings, ca.tree(), now), now) ||
                      CountUnpublishedRevocations(*settings, ledger, ca.tree(), now) > 0 ||
                      (settings->imported() && std::ranges::any_of(ledger.issued, expired));
  return needed ? PublishAndSay(ca, report) : absl::OkStatus();
}

absl::Status UploadAndSay(const Authority& ca, SyncReport& report, bool compare) {
  ASSIGN_OR_RETURN(const size_t sent, UploadAndCount(ca, compare));
  if (sent > 0)
    report.done.push_back("published changes to " + Counted(sent, "file") + " in the repository");
  return absl::OkStatus();
}

absl::Status Flush(const Authority& ca, SyncReport& report) {
  RETURN_IF_ERROR(PublishIfNeeded(ca, report));
  RETURN_IF_ERROR(UploadAndSay(ca, report));
  return ca.Change([&](CaSettings& changed) {
    for (CaKey& key : changed.keys) {
      const bool rolling = key.stage != CaKey::Stage::kCurrent && !changed.imported();
      if (rolling && key.certificate && !key.since && !changed.reissue_due)
        key.since = NowInSeconds();
    }
    return absl::OkStatus();
  });
}

size_t CountUnpublishedRevocations(const CaSettings& settings, const Ledger& ledger,
                                   const std::string& tree, absl::Time now) {
  size_t most = 0;
  for (const CaKey* key : settings.PublishingKeys(now)) {
    const Crl crl = CrlIn(tree, *key).value_or(Crl());
    const size_t missing = std::ranges::count_if(ledger.issued, [&](const auto& entry) {
      return entry.second.revoked && entry.second.use != Issued::Use::kManifest &&
             !std::ranges::binary_search(crl.serials, absl::HexStringToBytes(entry.first));
    });
    most = std::max(most, missing);
  }
  return most;
}

bool IsCertificateFor(const CaKey& key, const Certificate& certificate) {
  return certificate.fault.ok() && certificate.is_ca &&
         certificate.key_bits == key.certificate->key_bits &&
         certificate.self_signed == key.certificate->self_signed &&
         certificate.manifest_url->SameFile(*key.certificate->manifest_url);
}

std::optional<Certificate> PublishedIn(const std::string& tree, const CaKey& key) {
  const absl::StatusOr<Url> url = Url::Parse(key.certificate_url);
  if (!key.certificate || !url.ok()) return std::nullopt;
  absl::StatusOr<Certificate> published = Certificate::Load(url->PathIn(tree));
  if (!published.ok() || !IsCertificateFor(key, *published)) return std::nullopt;
  return *std::move(published);
}

Standing StandingOf(const CaSettings& settings, const std::string& tree, absl::Time now) {
  Standing standing;
  if (settings.imported()) return standing;
  for (const CaKey* key : settings.SigningKeys()) {
    if (const auto own = ManifestIn(tree, *key->certificate); own.ok() && !standing.next_update) {
      standing.next_update = own->period.end;
      WarnIfEnding(*own, "this CA", PublishingCommand(settings), now, standing);
    }
    if (!settings.remote()) LookAbove(*key, tree, now, standing);
  }
  for (const CaKey& key : settings.keys) {
    if (!key.withdrawn || key.stage != CaKey::Stage::kCurrent || !key.certificate) continue;
    standing.warnings.push_back(absl::StrCat(
        "the parent has not offered ", key.certificate->resources.ToString(), " since ",
        TimeToString(*key.withdrawn), ", so signatures for that may be invalid; ask it why"));
  }
  return standing;
}

}  // namespace rpslsig
