// Decides what each object needs. The registry's copy is only compared, and never becomes our text.
#include <algorithm>

#include "submit/job.h"
#include "submit/signing.h"

namespace rpslsig::submit {
namespace {

class Planner {
 public:
  Planner(Job& job, Ledger ledger)
      : job_(job),
        ledger_(std::move(ledger)),
        signing_(Signing::Open(job.settings, job.ca, /*dry_run=*/true)) {}

  void Decide(Item& item, const Submission* earlier) const {
    if (item.object.delete_reason) return DecideDeletion(item, earlier);
    const bool signable = Object(item.object.text).signable();
    const std::string news = earlier == nullptr ? "it is new in the files"
                             : earlier->digest != DigestOf(item.object.text)
                                 ? "its text has changed"
                                 : "";
    if (signable) return DecideSigned(item, earlier, news);
    item.text = item.object.text;
    SubmitIf(item, news.empty() ? WhyCopyIsWrong(item) : news);
  }

 private:
  // IRRd hides a route that a ROA contradicts, so one that we submitted is deleted unseen.
  static void DecideDeletion(Item& item, const Submission* earlier) {
    if (!item.copy && earlier == nullptr)
      return item.Finish("is not in the registry, and can be taken out of the file");
    item.step = Item::Step::kDelete;
  }

  void DecideSigned(Item& item, const Submission* earlier, const std::string& news) const {
    if (!signing_.ok()) return item.Fail(absl::StrCat("not signed: ", signing_.status().message()));
    if (!news.empty()) return SignSince(item, news);
    item.text = earlier->text;
    const auto until = signing_->signer.KeptUntil(Object(item.text), signing_->term);
    if (!until.ok()) return item.Fail(absl::StrCat("not signed: ", until.status().message()));
    if (!*until)
      return SignSince(item, IsRevoked(item) ? "its certificate was revoked" : "renewal was due");
    item.until = **until;
    const std::string why = WhyCopyIsWrong(item);
    // A registry that runs our plugin takes no earlier signature in place of a later one.
    if (!why.empty() && SignedAt(item.copy) > SignedAt(item.text))
      return SignSince(item, "the registry's copy had a later signature");
    SubmitIf(item, why.empty() || earlier->delivered ? why : "an earlier run did not get that far");
  }

  // A date in the future counts for nothing, since signing anew would not get past it.
  absl::Time SignedAt(const std::optional<std::string>& text) const {
    absl::Time latest = absl::InfinitePast();
    for (const SignatureAttribute& signature : SignaturesIn(text)) {
      if (signature.time <= signing_->term.time) latest = std::max(latest, signature.time);
    }
    return latest;
  }

  bool IsRevoked(const Item& item) const {
    return std::ranges::any_of(job_.SerialsIn(item.text), [&](const std::string& serial) {
      const auto entry = ledger_.issued.find(serial);
      return entry != ledger_.issued.end() && entry->second.revoked;
    });
  }

  // Empty if it is right.
  std::string WhyCopyIsWrong(const Item& item) const {
    if (!item.copy) return "the registry did not have it";
    const std::optional<std::string> name = job_.Difference(item);
    return name ? absl::StrCat("the registry's copy differed in '", *name, "'") : "";
  }

  static void SignSince(Item& item, string_view why) {
    item.step = Item::Step::kSign;
    item.plan = absl::StrCat("signed and submitted, since ", why);
  }

  void SubmitIf(Item& item, string_view why) const {
    if (!why.empty()) return job_.SubmitSince(item, why);
    item.step = Item::Step::kConfirm;
  }

  Job& job_;
  const Ledger ledger_;
  const absl::StatusOr<Signing> signing_;  // Sets and deletions can do without.
};

}  // namespace

absl::Status Plan(Job& job) {
  ASSIGN_OR_RETURN(Ledger ledger, job.ca->Read());
  const Planner planner(job, std::move(ledger));
  absl::Status unread;
  for (Item& item : job.items) {
    if (!item.object.fault.empty()) {
      item.Fail("left alone: " + item.object.fault);
      continue;
    }
    absl::StatusOr<std::optional<std::string>> copy = job.registry->Read(item.name());
    if (!copy.ok()) {
      unread.Update(copy.status());
      item.Fail(absl::StrCat("not checked: ", copy.status().message()));
      continue;
    }
    item.read = true;
    item.copy = *std::move(copy);
    item.had = job.SerialsIn(item.copy);
    const auto earlier = job.state.objects.find(item.name().ToString());
    planner.Decide(item, earlier == job.state.objects.end() ? nullptr : &earlier->second);
  }
  if (std::ranges::none_of(job.items, &Item::read)) job.report.failure.Update(unread);
  return absl::OkStatus();
}

}  // namespace rpslsig::submit
