#include "cli/rpslsig/sign_account.h"

#include "absl/strings/str_join.h"

namespace rpslsig::cli {
namespace {

constexpr uint64_t kSettledNotes = 10;

}  // namespace

void SignAccount::Add(const Chunk& chunk, const Record& record, const Attempt& attempt) {
  if (attempt.kept) {
    ++kept_;
    return;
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
  if (!result.non_ascii.empty()) {
    note(absl::StrCat("warning: non-ASCII bytes in ", absl::StrJoin(result.non_ascii, ", "),
                      "; a registry that recodes them breaks the signature"));
  }
}

absl::Status SignAccount::Write(Output& output, string_view text) {
  progress_.Clear();
  RETURN_IF_ERROR(output.Write(text));
  progress_.Show(signed_ + kept_);
  return absl::OkStatus();
}

Outcome SignAccount::Conclude() {
  const uint64_t refused = refused_.Total();
  progress_.Clear();
  Note(absl::StrCat(Counted(signed_ + kept_ + refused, "object"), ": ", signed_, " signed (",
                    settled_, " settled), ", kept_ == 0 ? "" : absl::StrCat(kept_, " kept, "),
                    refused, " not signed", refused == 0 ? "" : " (" + refused_.Reasons() + ")",
                    passed_over_.ToString()));
  return GoodIf(signed_ + kept_ > 0 && refused == 0);
}

}  // namespace rpslsig::cli
