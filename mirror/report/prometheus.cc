#include "base/metrics.h"
#include "mirror/report/survey.h"

namespace rpslsig::mirror {

// Each is a gauge: the file describes one run, and the next replaces it.
std::string ToPrometheus(const Survey& survey) {
  Exposition gauges("rpslsig_verify_");
  gauges.Metric("objects", "Signed or signable objects.");
  for (const auto& [source, classes] : survey.by_source_and_class) {
    for (const auto& [name, tally] : classes) {
      for (const Validity validity : kValidities) {
        gauges.Sample(
            tally.Count(validity),
            {{"source", source}, {"class", name}, {"status", std::string(Name(validity))}});
      }
    }
  }
  gauges.Metric("failed_objects", "Invalid and unverifiable objects.");
  for (size_t i = 0; i < survey.total.by_reason.size(); ++i) {
    gauges.Sample(survey.total.by_reason[i],
                  {{"reason", std::string(Name(static_cast<Reason>(i)))}});
  }
  gauges.Metric("expiring_objects", "Valid objects that rely on something about to expire.");
  gauges.Sample(survey.signatures.objects, {{"cause", "signature"}});
  gauges.Sample(survey.certificates.objects, {{"cause", "certificate"}});
  gauges.Metric("unreachable_repositories", "Repositories that did not give what was needed.");
  gauges.Sample(survey.unreachable.size());
  gauges.Metric("unreachable_objects", "Objects that rely on such a repository.");
  for (const auto& [name, row] : survey.unreachable)
    gauges.Sample(row.objects, {{"repository", name}});
  gauges.Metric("finished_timestamp_seconds", "When the run ended.");
  gauges.Sample(absl::ToUnixSeconds(survey.finished));
  return gauges.ToString();
}

}  // namespace rpslsig::mirror
