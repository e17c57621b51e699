// What a registry answers to `submit`. A copy must equal itself, and no secret may be shown.
#include "base/text.h"
#include "submit/comparison.h"
#include "submit/object_name.h"
#include "submit/replies.h"
#include "submit/secrets.h"
#include "tests/fuzz/harness.h"

namespace rpslsig::fuzz_registry_reply {

void CheckWords(string_view words) {
  const std::string shown = submit::Secrets{.passwords = {"h0rse/Z"}}.Shown(words);
  Require(!absl::StrContains(shown, "h0rse/Z") && !absl::StrContains(shown, "h0rse%2FZ"));
  Require(shown == Printable(shown));
}

void CheckCopies(const absl::StatusOr<std::vector<std::string>>& texts) {
  if (!texts.ok()) return;
  Require(!texts->empty());
  for (const std::string& text : *texts) {
    const Object copy(text);
    const absl::StatusOr<submit::ObjectName> name = submit::ObjectName::Of(copy);
    if (!name.ok()) continue;
    Require(name->ToString() == Printable(name->ToString()));
    for (const submit::Api api : {submit::Api::kIrrd, submit::Api::kRipe})
      Require(!submit::FirstDifference(copy, copy, api));
  }
}

void Fuzz(string_view input) {
  CheckCopies(submit::ParseIrrdObjects(input));
  CheckCopies(submit::ParseRipeObjects(input));
  CheckWords(input);
  if (const auto answers = submit::ParseIrrdReport(input, 2); answers.ok()) {
    Require(answers->size() == 2);
    for (const submit::Answer& answer : *answers) CheckWords(answer.words);
  }
  if (const auto answer = submit::ParseRipeAnswer(400, input); answer.ok()) {
    Require(answer->kind != submit::Answer::Kind::kAccepted);
    CheckWords(answer->words);
  }
}

const FuzzTarget kTarget("registry_reply", Fuzz);

}  // namespace rpslsig::fuzz_registry_reply
