// RPSL text, from a file's bytes to a verdict and to a new signature.
#include "base/text.h"
#include "rpsl/covered.h"
#include "rpsl/explain.h"
#include "rpsl/fold.h"
#include "rpsl/settle.h"
#include "tests/fuzz/harness.h"
#include "tests/support/pki/signing.h"

namespace rpslsig::fuzz_rpsl {

std::vector<std::pair<uint64_t, string_view>> Objects(const std::vector<Chunk>& chunks) {
  std::vector<std::pair<uint64_t, string_view>> objects;
  for (const Chunk& chunk : chunks) {
    for (const Record& record : chunk.records) {
      if (record.StartsObject()) objects.emplace_back(record.line, record.text);
    }
  }
  return objects;
}

// What we agree to sign is valid, and leaves a registry nothing to change.
void SignAndVerify(const Object& object) {
  static Signing& signing = *new Signing();
  std::string text;
  try {
    text = signing.Sign(object.text());
  } catch (const std::runtime_error&) {
    return;
  }
  const Verdict verdict = signing.Judge(text);
  Require(verdict.validity == Validity::kValid);
  Require(!Settle(Object(text), verdict.signatures.at(0).attribute->names));
  // Folding changes nothing that is signed.
  Require(CoveredBytes(Object(Fold(Object(text)))).bytes == CoveredBytes(Object(text)).bytes);
}

void Check(const Object& object) {
  const Verdict verdict = JudgeUnforged(object);
  const std::string summary = Describe(object) + Summarize(verdict.validity, verdict.finding);
  Require(Printable(summary) == summary);
  Require(IsUtf8(Explain(object, verdict)));
  const Decision stripped = Must(Decide(Policy::kStrip, object, verdict));
  if (verdict.validity == Validity::kInvalid && stripped.text) {
    Require(Object(*stripped.text, object.eol()).CountSignatures() == 0);
  }
  for (const Policy policy : {Policy::kAnnotate, Policy::kDropInvalid}) {
    const Decision decision = Must(Decide(policy, object, verdict));
    if (!decision.kept()) continue;
    const Object kept(decision.text ? *decision.text : object.text(), object.eol());
    Require(FindAmbiguity(kept).kind == Ambiguity::Kind::kNone);
    if (verdict.validity == Validity::kValid)
      Require(JudgeUnforged(kept).validity == Validity::kValid);
  }
}

void Fuzz(string_view input) {
  DecodeText(std::string(input), "input", 1 << 16).IgnoreError();

  const std::vector<Chunk> chunks = ReadInSteps(input, input.size());
  const std::vector<Chunk> trickled = ReadInSteps(input, 1 + input.size() % 61);
  if (chunks.empty()) return;
  Require(trickled.empty() || Objects(chunks) == Objects(trickled));
  std::string joined;
  bool signed_one = false;  // Signing is slow.
  for (const Chunk& chunk : chunks) {
    for (const Record& record : chunk.records) {
      absl::StrAppend(&joined, record.text);
      if (!record.StartsObject()) continue;
      const Object object(record);
      if (!object.signable()) continue;
      Check(object);
      if (record.eol == '\n' && object.CountSignatures() == 0 && !std::exchange(signed_one, true)) {
        SignAndVerify(object);
      }
    }
  }
  Require(joined == input);
}

const FuzzTarget kTarget("rpsl", Fuzz);

}  // namespace rpslsig::fuzz_rpsl
