// Submits what verifies, reads it back, and notes which certificates that has replaced.
#include <algorithm>

#include "absl/time/clock.h"
#include "base/text.h"
#include "base/time.h"
#include "rpsl/explain.h"
#include "rpsl/key.h"
#include "submit/job.h"
#include "submit/signing.h"

namespace rpslsig::submit {
namespace {

using Step = Item::Step;

// Each look fetches the whole path anew, from servers that are not ours.
constexpr absl::Duration kFirstPause = absl::Seconds(1);
constexpr absl::Duration kLongestPause = absl::Minutes(1);

string_view AdviceFor(Reason reason) {
  if (reason == Reason::kUntrusted) return "check that [trust] has the TAL of the CA's anchor";
  if (reason == Reason::kFetchFailed || reason == Reason::kBadRepository)
    return "check that the CA's files are published where others can fetch them";
  return "see what 'rpslsig ca status' says";
}

// Empty if it is valid. Another party's signature must not cover for ours.
std::string WhyNotValid(const Job& job, const RelyingParty& party, const std::string& text) {
  const Object object(text);
  if (!object.signable()) return "";
  const Verdict verdict = party.Judge(object);
  std::optional<Finding> finding = verdict.finding;
  for (const SignatureVerdict& signature : verdict.signatures) {
    if (signature.finding && signature.attribute &&
        job.ca->SerialAt(*signature.attribute->certificate)) {
      finding = signature.finding;
    }
  }
  if (!finding) return verdict.validity == Validity::kValid ? "" : "unsigned";
  return absl::StrCat(job.registry->secrets().Shown(Summarize(ValidityOf(finding), finding)), "; ",
                      AdviceFor(finding->reason));
}

void FailBy(const Job& job, Item& item, string_view what, const absl::StatusOr<Answer>& answer) {
  if (!answer.ok())
    return item.Fail(absl::StrCat("perhaps not ", what, ": ", answer.status().message()));
  item.Fail(absl::StrCat(
      "not ", what, "; the registry says: ", job.registry->secrets().Shown(answer->words),
      answer->kind == Answer::Kind::kUnknownSignatureAttribute ? "; set carrier to auto or remarks"
                                                               : ""));
}

// Returns those that should be sent again in the other carrier.
std::vector<Item*> PutItems(Job& job, const std::vector<Item*>& items) {
  std::vector<Change> changes;
  changes.reserve(items.size());
  for (const Item* item : items) changes.push_back(item->AsChange(job.Carried(*item)));
  const bool may_fall_back = job.settings.carrier == Carrier::kAuto && !job.state.refuses_signature;
  const std::vector<absl::StatusOr<Answer>> answers = job.registry->Put(changes);
  std::vector<Item*> again;
  for (size_t i = 0; i < items.size(); ++i) {
    const Answer::Kind kind = answers[i].ok() ? answers[i]->kind : Answer::Kind::kRefused;
    if (kind == Answer::Kind::kAccepted) {
      items[i]->step = Step::kConfirm;
      items[i]->sent = true;
    } else if (kind == Answer::Kind::kUnknownSignatureAttribute && may_fall_back) {
      again.push_back(items[i]);
    } else {
      FailBy(job, *items[i], "submitted", answers[i]);
    }
  }
  return again;
}

void SubmitVerified(Job& job, const RelyingParty& party) {
  std::vector<Item*> ready;
  for (Item& item : job.items) {
    if (item.step != Step::kSubmit) continue;
    const std::string why = WhyNotValid(job, party, job.Carried(item));
    item.line = "not submitted, since others would find its signature " + why;
    if (why.empty()) ready.push_back(&item);
  }
  const std::vector<Item*> again = PutItems(job, ready);
  if (again.empty()) return;
  job.note("the registry refuses 'signature:', so signatures go in 'remarks:' from now on");
  job.state.refuses_signature = true;
  PutItems(job, again);
}

// False if the registry cannot be read, or shows what it did before: a replica may lag.
bool ReadBack(Job& job, Item& item) {
  absl::StatusOr<std::optional<std::string>> copy = job.registry->Read(item.name());
  if (!copy.ok()) {
    item.Fail(absl::StrCat("sent, but not read back: ", copy.status().message()));
    return false;
  }
  return std::exchange(item.copy, *copy) != *copy;
}

void MarkReplaced(Job& job, Submission& submission, const std::set<std::string>& in_use) {
  std::erase_if(submission.certificates, [&](const std::string& serial) {
    if (in_use.contains(serial)) return false;
    job.state.replaced.insert(serial);
    return true;
  });
}

void Confirm(Job& job, const RelyingParty& party, Item& item) {
  const bool moved = item.sent && ReadBack(job, item);
  if (item.step == Step::kDone) return;
  if (!item.copy) {
    item.line =
        "submitted, but the registry does not show it; it may hide routes that a ROA contradicts";
    return;
  }
  if (const std::optional<std::string> name = job.Difference(item)) {
    item.line = absl::StrCat("submitted, but the registry's copy differs in '", *name,
                             "'; write that as the registry stores it");
    if (moved) item.Fail(item.line);
    return;
  }
  if (const std::string why = WhyNotValid(job, party, *item.copy); !why.empty()) {
    item.line = "others find the registry's copy " + why;
    // The comparison lets pass some changes that break a signature, such as the case of a name.
    if (!item.sent && WhyNotValid(job, party, job.Carried(item)).empty())
      job.SubmitSince(item, "the registry's copy was not valid");
    return;
  }
  Submission& submission = job.state.objects[item.name().ToString()];
  submission.digest = DigestOf(item.object.text);
  submission.delivered = true;
  MarkReplaced(job, submission, job.SerialsIn(item.copy));
  item.Finish(absl::StrCat(item.plan.empty() ? "unchanged" : item.plan, "; ",
                           submission.text.empty() ? "a set cannot be signed"
                                                   : "valid until " + TimeToString(item.until)));
}

// A route that gets another origin or length must have its new object before it loses the old one.
class Successors {
 public:
  explicit Successors(const Job& job) {
    for (const Item& item : job.items) {
      if (item.good || item.object.delete_reason) continue;
      const std::optional<RouteKey> key = RouteKey::Of(Object(item.object.text));
      if (key) routes_.emplace_back(key->net, &item);
      if (!key && item.object.MayBeAny()) unreadable_ = &item;
    }
  }

  // One that is not in place, and may be meant to take the place of `item`.
  const Item* MissingFor(const Item& item) const {
    const std::optional<RouteKey> key = RouteKey::Of(Object(item.object.text));
    if (!key) return nullptr;
    for (const auto& [net, other] : routes_) {
      if (net.Contains(key->net) || key->net.Contains(net)) return other;
    }
    return unreadable_;
  }

 private:
  std::vector<std::pair<Net, const Item*>> routes_;
  const Item* unreadable_ = nullptr;
};

void DeleteItem(Job& job, const Successors& successors, Item& item) {
  if (!item.sent) {
    if (const Item* missing = successors.MissingFor(item)) {
      item.line = absl::StrCat("not deleted, since the object at ", missing->object.place,
                               " may be meant to replace it, and is not in place");
      if (missing->step == Step::kDone) item.Fail(item.line);
      return;
    }
    if (job.dry_run) return item.Finish("would be deleted");
    const absl::StatusOr<Answer> answer = job.registry->Delete(
        item.AsChange(item.object.text), item.object.delete_reason.value_or(""));
    item.sent = answer.ok() && (answer->kind == Answer::Kind::kAccepted ||
                                answer->kind == Answer::Kind::kNoSuchObject);
    if (!item.sent) return FailBy(job, item, "deleted", answer);
  }
  item.line = "deleted, but the registry still shows it; the next run tries again";
  ReadBack(job, item);
  if (item.step == Step::kDone || item.copy) return;
  if (auto entry = job.state.objects.extract(item.name().ToString()))
    MarkReplaced(job, entry.mapped(), {});
  item.Finish("deleted, and can be taken out of the file");
}

size_t CountAt(const Job& job, Step step) {
  return std::ranges::count(job.items, step, &Item::step);
}

void Advance(Job& job, const RelyingParty& party) {
  for (const Item& item : job.items) {
    if (item.step == Step::kSubmit || item.step == Step::kConfirm) party.Expect(Object(item.text));
  }
  for (Item& item : job.items) {
    if (item.step == Step::kConfirm && !item.sent) Confirm(job, party, item);
  }
  SubmitVerified(job, party);
  for (Item& item : job.items) {
    if (item.step == Step::kConfirm && item.sent) Confirm(job, party, item);
  }
  const Successors successors(job);
  for (Item& item : job.items) {
    if (item.step == Step::kDelete) DeleteItem(job, successors, item);
  }
}

void NoteWait(const Job& job, absl::Duration wait) {
  for (const Item& item : job.items) {
    if (item.step == Step::kDone || item.line.empty()) continue;
    return job.note(absl::StrCat("waiting up to ", Roughly(wait), " for ",
                                 Counted(job.items.size() - CountAt(job, Step::kDone), "object"),
                                 "; so far, ", item.name().ToString(), ": ", item.line));
  }
}

}  // namespace

absl::StatusOr<RelyingParty> Deliver(Job& job, absl::Duration wait) {
  const absl::Time deadline = absl::Now() + wait;
  for (absl::Duration pause = kFirstPause;; pause = std::min(2 * pause, kLongestPause)) {
    const bool last = absl::Now() >= deadline || !job.registry->silence().ok();
    ASSIGN_OR_RETURN(RelyingParty party, RelyingParty::Open(job.settings.shared));
    Advance(job, party);
    if (!job.dry_run) RETURN_IF_ERROR(job.state.Save());
    if (last || CountAt(job, Step::kDone) == job.items.size()) return party;
    if (pause == kFirstPause) NoteWait(job, wait);
    absl::SleepFor(std::min(pause, deadline - absl::Now()));
  }
}

}  // namespace rpslsig::submit
