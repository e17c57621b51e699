#include "submit/submit.h"

#include "base/time.h"
#include "rpki/ca/status.h"
#include "rpki/ca/sync.h"
#include "rpki/ca/upload.h"
#include "submit/job.h"

namespace rpslsig::submit {
namespace {

absl::StatusOr<std::shared_ptr<Authority>> OpenAuthority(const Settings& settings) {
  return Authority::Open(settings.ca, Passphrase(kPassphraseVariable, settings.passphrase_file));
}

absl::StatusOr<Job> OpenJob(const Settings& settings, const Request& request,
                            std::shared_ptr<const Authority> ca) {
  ASSIGN_OR_RETURN(std::unique_ptr<Registry> registry, Registry::Open(settings));
  RETURN_IF_ERROR(RelyingParty::Open(settings.shared).status());
  ASSIGN_OR_RETURN(State state,
                   State::Open(settings.state, settings.address.root, request.dry_run));
  return Job{settings,      request.dry_run,     request.note,    request.warn,
             std::move(ca), std::move(registry), std::move(state)};
}

void Trouble(Job& job, string_view line) {
  job.warn(line);
  job.report.needs_attention = true;
}

// Returns whether all went well.
bool SyncAuthority(const Authority& ca, const Request& request) {
  const SyncReport synced = SyncCa(ca);
  for (const std::string& line : synced.done) request.note(line);
  for (const std::string& line : synced.troubles) request.warn(line);
  return synced.troubles.empty();
}

// What is not sent now goes with the next run's sync.
bool UploadChanges(Job& job) {
  const absl::Status status = Upload(*job.ca);
  if (!status.ok()) Trouble(job, status.message());
  return status.ok();
}

absl::Status Work(Job& job) {
  RETURN_IF_ERROR(Plan(job));
  ASSIGN_OR_RETURN(const bool issued, SignItems(job));
  const bool worth_waiting = !job.dry_run && (!issued || UploadChanges(job));
  ASSIGN_OR_RETURN(const RelyingParty party,
                   Deliver(job, worth_waiting ? job.settings.wait : absl::ZeroDuration()));
  ASSIGN_OR_RETURN(const bool revoked, RevokeReplaced(job));
  if (revoked) UploadChanges(job);
  WarnOfRivals(job, party);
  return job.registry->silence();
}

absl::Status ReportAuthority(Job& job) {
  ASSIGN_OR_RETURN(const CaStatus status, StatusOf(job.settings.ca, NowInSeconds()));
  for (const std::string& line : status.attention) Trouble(job, line);
  return absl::OkStatus();
}

// The sync, the signer and the CA's status may each find the same thing wrong.
Say EachLineOnce(Say say) {
  return
      [say = std::move(say), said = std::make_shared<std::set<std::string>>()](string_view line) {
        if (said->emplace(line).second) say(line);
      };
}

void ReportItems(Job& job) {
  for (const Item& item : job.items) {
    job.report.lines.push_back(
        absl::StrCat(item.object.place, ": ", item.object.name ? item.name().ToString() + ": " : "",
                     item.line.empty() ? "not finished; the next run goes on with it" : item.line));
    if (!item.good) job.report.needs_attention = true;
  }
}

}  // namespace

absl::StatusOr<Report> Submit(const Settings& settings, Request request) {
  request.warn = EachLineOnce(std::move(request.warn));
  ASSIGN_OR_RETURN(const auto ca, OpenAuthority(settings));
  // First, so that a slip in any other file does not let the CA's manifest go stale.
  const bool synced = request.dry_run || SyncAuthority(*ca, request);
  ASSIGN_OR_RETURN(Job job, OpenJob(settings, request, ca));
  job.report.needs_attention = !synced;
  ASSIGN_OR_RETURN(std::vector<HolderObject> objects, ReadHolderFiles(request.files, job.warn));
  if (objects.empty()) job.warn("the files hold no object");
  for (HolderObject& object : objects) job.items.push_back({std::move(object)});

  absl::Status status = Work(job);
  ReportItems(job);
  status.Update(ReportDeparted(job));
  if (!job.dry_run) status.Update(job.state.Save());
  status.Update(ReportAuthority(job));
  job.report.failure.Update(status);
  return std::move(job.report);
}

absl::Status CheckSettings(const Settings& settings) {
  ASSIGN_OR_RETURN(const auto ca, OpenAuthority(settings));
  return OpenJob(settings, {.dry_run = true}, ca).status();
}

}  // namespace rpslsig::submit
