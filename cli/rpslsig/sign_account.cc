#include "cli/rpslsig/sign_account.h"

#include <algorithm>

#include "absl/strings/str_split.h"
#include "base/time.h"

namespace rpslsig::cli {
namespace {

constexpr uint64_t kSettledNotes = 10;
constexpr absl::Duration kSoon = absl::Hours(7 * 24);
constexpr size_t kMailColumns = 78;  // RFC 5322, 2.1.1.

bool HasLongLine(string_view text) {
  const std::vector<string_view> lines = absl::StrSplit(text, absl::ByAnyChar("\r\n"));
  return std::ranges::any_of(lines, [](string_view line) { return line.size() >= kMailColumns; });
}

}  // namespace

void SignAccount::Add(const Chunk& chunk, const Record& record, const Attempt& attempt) {
  if (attempt.kept_until) {
    ++kept_;
    return AddEnd(*attempt.kept_until);
  }
  if (!attempt.result) return passed_over_.Add(chunk, record);
  const Signed& result = *attempt.result;
  const auto note = [&](string_view text) {
    progress_.Clear();
    Note(absl::StrCat(Place(chunk.file, record.line), ": ", attempt.object, ": ", text));
  };
  if (result.refusal) {
    refused_.Add(Validity::kInvalid, result.refusal->reason);
    return note("not signed: " + result.refusal->detail);
  }
  ++signed_;
  if (result.settled && ++settled_ <= kSettledNotes) {
    note(absl::StrCat("settled: rewritten as registries store it",
                      settled_ == kSettledNotes ? " (further ones are only counted)" : ""));
  }
  for (const std::string& warning : result.warnings) note("warning: " + warning);
  if (result.superseded && !std::exchange(noted_superseded_, true)) {
    note(absl::StrCat(
        "replaced what this key signed under ", result.superseded->text(),
        ", here and in any later object; to sign under two certificates, use two keys"));
  }
  if (folds_ && HasLongLine(result.text)) ++unfolded_;
  AddEnd(result.good_until);
  if (result.good_until < term_.expires) cut_short_ = result.good_until;
}

void SignAccount::AddEnd(absl::Time end) {
  ends_ = {std::min(ends_.start, end), std::max(ends_.end, end)};
}

void SignAccount::NoteEnds(string_view reminder) const {
  if (cut_short_) {
    Warn(absl::StrCat("the signatures end with their certificate at ", TimeToString(*cut_short_),
                      ", earlier than the ", TimeToString(*term_.expires),
                      " asked for; get a new certificate"));
  }
  if (ends_.start < started_) {
    Warn("the signatures have already ended");
  } else if (ends_.start < started_ + kSoon) {
    Warn(absl::StrCat("the first signature ends soon, in ", Roughly(ends_.start - started_)));
  }
  Note(absl::StrCat(
      "the signatures end ",
      ends_.start == ends_.end ? "at " : "between " + TimeToString(ends_.start) + " and ",
      TimeToString(ends_.end), reminder));
}

absl::Status SignAccount::Write(Output& output, string_view text) {
  progress_.Clear();
  RETURN_IF_ERROR(output.Write(text));
  progress_.Show(signed_ + kept_);
  return absl::OkStatus();
}

Outcome SignAccount::Conclude(string_view reminder) {
  const uint64_t refused = refused_.Total();
  progress_.Clear();
  if (unfolded_ > 0) {
    Note(absl::StrCat("a line of ", kMailColumns, " columns or more remains in ",
                      Counted(unfolded_, "object"),
                      ": a URL, a word, a key or a comment is not folded"));
  }
  if (signed_ + kept_ > 0) NoteEnds(reminder);
  Note(absl::StrCat(Counted(signed_ + kept_ + refused, "object"), ": ", signed_, " signed (",
                    settled_, " settled), ", kept_ == 0 ? "" : absl::StrCat(kept_, " kept, "),
                    refused, " not signed", refused == 0 ? "" : " (" + refused_.Reasons() + ")",
                    passed_over_.ToString()));
  return GoodIf(signed_ + kept_ > 0 && refused == 0 && !passed_over_.hides_objects());
}

}  // namespace rpslsig::cli
