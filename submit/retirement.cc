// The end of a certificate: it is revoked once it is replaced, or its object leaves the files.
#include <algorithm>

#include "absl/strings/str_join.h"
#include "base/text.h"
#include "base/time.h"
#include "rpsl/key.h"
#include "submit/job.h"

namespace rpslsig::submit {
namespace {

// The same signed text may stand in another registry, so replacing it here proves nothing.
void NoteOthersCertificates(const Job& job, const Ledger& ledger) {
  std::set<std::string> ours = job.state.replaced;
  for (const auto& [name, submission] : job.state.objects)
    ours.insert(submission.certificates.begin(), submission.certificates.end());
  for (const Item& item : job.items) {
    if (!item.sent || !item.good) continue;
    const std::set<std::string> kept = job.SerialsIn(item.copy);
    for (const std::string& serial : item.had) {
      if (ours.contains(serial) || kept.contains(serial) || !IsCurrent(ledger, serial)) continue;
      job.note(absl::StrCat(item.name().ToString(), ": its earlier certificate was not made by ",
                            "this configuration; if nothing else uses it, run 'rpslsig ca revoke ",
                            Printable(job.settings.ca), " --serial ", serial, "'"));
    }
  }
}

// Someone may have put an old version back since it was seen to be replaced.
std::vector<std::string> SurelyReplaced(const Job& job, const Ledger& ledger) {
  std::set<std::string> in_use;
  std::set<std::string> unread;
  for (const Item& item : job.items) {
    in_use.merge(job.SerialsIn(item.copy));
    if (!item.read) unread.insert(Describe(Object(item.object.text)));
  }
  std::vector<std::string> serials;
  for (const std::string& serial : job.state.replaced) {
    if (!in_use.contains(serial) && !unread.contains(ledger.issued.at(serial).object))
      serials.push_back(serial);
  }
  return serials;
}

std::string AdviceOnDeparted(const Job& job, const std::vector<std::string>& serials,
                             absl::Time until) {
  std::string advice = absl::StrCat(
      "is no longer in the files, so it is not renewed and its signature ends at ",
      TimeToString(until), "; put it back, with a 'delete:' line if the registry should drop it");
  if (job.ca->CheckCanRevoke().ok()) {
    absl::StrAppend(&advice, ", or run 'rpslsig ca revoke ", Printable(job.settings.ca),
                    " --serial ", absl::StrJoin(serials, ","), "'");
  }
  return advice;
}

}  // namespace

absl::StatusOr<bool> RevokeReplaced(Job& job) {
  std::set<std::string>& replaced = job.state.replaced;
  if (!job.ca->CheckCanRevoke().ok()) {
    replaced.clear();
    return false;
  }
  ASSIGN_OR_RETURN(const Ledger ledger, job.ca->Read());
  NoteOthersCertificates(job, ledger);
  std::erase_if(replaced, [&](const std::string& serial) {
    const auto entry = ledger.issued.find(serial);
    return entry == ledger.issued.end() || entry->second.expires <= NowInSeconds();
  });
  const std::vector<std::string> serials = SurelyReplaced(job, ledger);
  if (serials.empty()) return false;
  const std::string what = Counted(serials.size(), "replaced certificate");
  if (job.dry_run) {
    job.note("would revoke " + what);
    return false;
  }
  RETURN_IF_ERROR(job.ca->Revoke(serials, NowInSeconds()));
  RETURN_IF_ERROR(job.ca->Publish().status());
  for (const std::string& serial : serials) replaced.erase(serial);
  job.note("revoked " + what);
  return true;
}

absl::Status ReportDeparted(Job& job) {
  ASSIGN_OR_RETURN(const Ledger ledger, job.ca->Read());
  std::set<std::string> present;
  for (const Item& item : job.items) {
    if (item.object.name) present.insert(item.name().ToString());
  }
  const auto unreadable =
      std::ranges::find_if(job.items, [](const Item& item) { return item.object.MayBeAny(); });
  std::vector<std::string> forgotten;
  for (auto& [name, submission] : job.state.objects) {
    if (unreadable != job.items.end() && !present.contains(name)) {
      job.report.lines.push_back(absl::StrCat(Printable(name), ": is not renewed; it may be the ",
                                              "object at ", unreadable->object.place));
      continue;
    }
    const bool told = std::exchange(submission.told, !present.contains(name));
    if (!submission.told) continue;
    std::vector<std::string> current;
    absl::Time until = absl::InfiniteFuture();
    for (const std::string& serial : submission.certificates) {
      if (!IsCurrent(ledger, serial)) continue;
      current.push_back(serial);
      until = std::min(until, ledger.issued.at(serial).expires);
    }
    if (current.empty()) {
      forgotten.push_back(name);
    } else {
      job.warn(absl::StrCat("revoke nothing that another configuration submits; each needs a ",
                            "'state' of its own, and this one's is ",
                            Printable(job.settings.state)));
    }
    const std::string words =
        current.empty() ? "is no longer in the files, has no valid signature and is now forgotten; "
                          "to delete it from the registry, put it back with a 'delete:' line"
                        : AdviceOnDeparted(job, current, until);
    job.report.lines.push_back(absl::StrCat(Printable(name), ": ", words));
    if (!current.empty() || !told) job.report.needs_attention = true;
  }
  for (const std::string& name : forgotten) job.state.objects.erase(name);
  return absl::OkStatus();
}

}  // namespace rpslsig::submit
