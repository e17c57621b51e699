#include "mirror/report/survey.h"

#include <algorithm>

#include "base/limits.h"
#include "base/text.h"

namespace rpslsig::mirror {
namespace {

std::string Cut(string_view text, size_t most) {
  std::string shown = Printable(text.substr(0, most + 4));
  if (shown.size() <= most) return shown;
  while ((static_cast<unsigned char>(shown[most]) & 0xC0U) == 0x80) --most;
  return shown.substr(0, most) + "...";
}

std::string RepositoryOf(string_view url) {
  size_t end = url.find('/', url.find("://") + 3);
  if (absl::StartsWith(url, "rsync:") && end != string_view::npos) end = url.find('/', end + 1);
  return ReportText(url.substr(0, end));
}

void AddOutage(string_view url, string_view detail, std::vector<Outage>& outages) {
  std::string repository = RepositoryOf(url);
  if (std::ranges::count(outages, repository, &Outage::repository) > 0) return;
  outages.push_back({std::move(repository), ReportText(detail)});
}

// A point whose last good files are still in use counts too: that is the time to hear of it.
void FindOutages(const Path* path, std::vector<Outage>& outages) {
  for (; path != nullptr; path = path->issuer.get()) {
    if (!path->certificate && path->finding && path->finding->reason == Reason::kFetchFailed) {
      AddOutage(path->location, path->finding->detail, outages);
    }
    if (path->point && !path->point->problem.ok()) {
      AddOutage(path->point->url, path->point->problem.message(), outages);
    }
  }
}

void FindExpiries(const Object& object, const SignatureVerdict& signature, absl::Time horizon,
                  Observation& seen) {
  const absl::Time end = signature.attribute->expires.value_or(absl::InfiniteFuture());
  if (end <= horizon && (!seen.signature || end < seen.signature->time)) {
    seen.signature = {end, ReportText(Describe(object))};
  }
  for (const Path* path = signature.path.get(); path != nullptr; path = path->issuer.get()) {
    if (path->certificate->validity.end > horizon) continue;
    Expiry expiry{path->certificate->validity.end, ReportText(path->location)};
    if (std::ranges::count(seen.certificates, expiry) == 0) {
      seen.certificates.push_back(std::move(expiry));
    }
  }
}

// What falls off the end cannot come back, so the counts of the others are exact.
void AddExpiry(const Expiry& expiry, std::map<Expiry, uint64_t>& soonest) {
  ++soonest[expiry];
  if (soonest.size() > limits::kReportRows) soonest.erase(std::prev(soonest.end()));
}

template <typename Row>
Row& RowFor(const std::string& name, std::map<std::string, Row>& rows, size_t most) {
  if (const auto found = rows.find(name); found != rows.end()) return found->second;
  return rows[rows.size() < most ? name : Survey::kOther];
}

}  // namespace

std::string ReportText(string_view text) { return Cut(text, limits::kReportTextBytes); }

std::unique_ptr<Observation> Observation::Of(const Object& object, const Verdict& verdict,
                                             absl::Time horizon) {
  auto seen = std::make_unique<Observation>();
  const std::string source = object.Source().value_or("");
  seen->source = source.empty() ? Survey::kNone : Cut(source, limits::kReportNameBytes);
  seen->object_class = object.signable() ? object.ClassName() : Survey::kOther;
  seen->validity = verdict.validity;
  if (verdict.finding) {
    seen->reason = verdict.finding->reason;
    seen->object = ReportText(Describe(object));
    seen->detail = ReportText(verdict.finding->detail);
  }
  for (const SignatureVerdict& signature : verdict.signatures) {
    FindOutages(signature.path.get(), seen->outages);
    if (!signature.finding) FindExpiries(object, signature, horizon, *seen);
  }
  return seen;
}

size_t Observation::Bytes() const {
  return sizeof(Observation) + object.size() + detail.size() +
         limits::kReportTextBytes * (certificates.size() + 2 * outages.size());
}

void Survey::Add(const Observation& seen, const std::string& file, uint64_t line) {
  total.Add(seen.validity, seen.reason);
  RowFor(seen.source, by_source_and_class, limits::kReportSources)[seen.object_class].Add(
      seen.validity, seen.reason);
  if (seen.reason && examples[*seen.reason].size() < limits::kReportExamples) {
    examples[*seen.reason].push_back(
        {absl::StrCat(ReportText(file), ":", line), seen.object, seen.detail});
  }
  if (seen.signature) {
    ++signatures.objects;
    AddExpiry(*seen.signature, signatures.soonest);
  }
  if (!seen.certificates.empty()) ++certificates.objects;
  for (const Expiry& expiry : seen.certificates) AddExpiry(expiry, certificates.soonest);
  for (const Outage& outage : seen.outages) {
    Repository& row = RowFor(outage.repository, unreachable, limits::kReportRows);
    if (row.objects++ == 0) row.detail = outage.detail;
  }
}

}  // namespace rpslsig::mirror
