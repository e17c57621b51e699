#include "submit/relying_party.h"

#include "base/scratch_file.h"

namespace rpslsig::submit {
namespace {

Moment PatientNow() {
  Moment now = Moment::Now();
  now.patient = true;
  return now;
}

}  // namespace

absl::StatusOr<RelyingParty> RelyingParty::Open(Config config) {
  ASSIGN_OR_RETURN(TemporaryDirectory cache,
                   TemporaryDirectory::Create(TemporaryFolder() + "/rpslsig-submit-"));
  TrustSettings& settings = config.trust;
  if (!settings.offline) {
    settings.cache = cache.path();
    settings.repo.clear();
  }
  settings.refresh.clear();
  ASSIGN_OR_RETURN(const Trust trust, Trust::Open(settings, nullptr));
  return RelyingParty(std::move(cache), PolicyEngine(trust.paths, config.coverage));
}

void RelyingParty::Expect(const Object& object) const { engine_.Judge(object, PatientNow()); }

Verdict RelyingParty::Judge(const Object& object) const {
  return engine_.JudgeBy(object, PatientNow(), absl::InfiniteFuture());
}

}  // namespace rpslsig::submit
