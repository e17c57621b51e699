#include "tests/fuzz/harness.h"

#include <algorithm>
#include <filesystem>
#include <iostream>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"

namespace rpslsig {
namespace {

void (*chosen_target)(string_view input) = nullptr;

class Trickle final : public Input {
 public:
  Trickle(string_view text, size_t step) : text_(text), step_(step) {}

  absl::StatusOr<size_t> Read(char* buffer, size_t size) override {
    const size_t count = text_.copy(buffer, std::min(size, step_));
    text_.remove_prefix(count);
    return count;
  }

 private:
  string_view text_;
  size_t step_;
};

Verdict Judge(const Object& object) {
  return PolicyEngine(VectorTrust().paths).Judge(object, VectorTrust().Now());
}

std::set<std::string> ValidVectors() {
  std::set<std::string> keys;
  for (const std::string& path : FilesIn("tests/vectors/rpsl/objects")) {
    const std::string text = Slurp(path);
    const Object object(text);
    if (path.ends_with(".rpsl") && Judge(object).validity == Validity::kValid) {
      keys.insert(Describe(object));
    }
  }
  return keys;
}

}  // namespace

FuzzTarget::FuzzTarget(string_view name, void (*run)(string_view input)) {
  if (name == absl::NullSafeStringView(std::getenv("FUZZ_TARGET"))) chosen_target = run;
}

void Require(bool holds, std::source_location place) {
  if (holds) return;
  std::cerr << place.file_name() << ":" << place.line() << ": a promise is broken\n";
  std::abort();
}

std::vector<std::string> FilesIn(const std::string& folder) {
  std::vector<std::string> paths;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(
           folder, std::filesystem::directory_options::follow_directory_symlink)) {
    if (!entry.is_directory()) paths.push_back(entry.path());
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

TrustSettings VectorSettings() {
  return {.tal = {"tests/vectors/rpsl/test.tal"},
          .repo = {"tests/vectors/rpsl/repository"},
          .at = "2027-01-01",
          .offline = true};
}

const Trust& VectorTrust() {
  static const Trust& trust = *new Trust(Must(Trust::Open(VectorSettings(), nullptr)));
  return trust;
}

Verdict JudgeUnforged(const Object& object) {
  static const auto& genuine = *new std::set<std::string>(ValidVectors());
  Verdict verdict = Judge(object);
  Require(!verdict.pending.valid());
  Require(verdict.validity != Validity::kValid || genuine.contains(Describe(object)));
  return verdict;
}

std::vector<Chunk> ReadInSteps(string_view text, size_t step) {
  Reader reader(std::make_unique<Trickle>(text, step), "input");
  std::vector<Chunk> chunks;
  do {
    absl::StatusOr<Chunk> chunk = reader.Next(100);
    if (!chunk.ok()) {
      Require(absl::StrContains(chunk.status().message(), "the server said") ||
              absl::StrContains(chunk.status().message(), "what follows is"));
      return {};
    }
    chunks.push_back(*std::move(chunk));
  } while (!chunks.back().records.empty());
  return chunks;
}

void RequireOnlyValidRoutes(string_view text) {
  size_t routes = 0;
  for (const string_view line : absl::StrSplit(text, absl::ByAnyChar("\r\n"))) {
    routes += absl::StartsWithIgnoreCase(line, "route:") ? 1 : 0;
  }
  Splitter splitter(Splitter::Origin::kReply);
  while (const std::optional<Record> record = splitter.Take(text, true)) {
    if (!record->StartsObject()) continue;
    const Object object(*record);
    if (object.signable()) Require(JudgeUnforged(object).validity == Validity::kValid);
    routes -= absl::StartsWithIgnoreCase(record->text, "route:") ? 1 : 0;
  }
  Require(routes == 0);
}

}  // namespace rpslsig

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  rpslsig::Require(rpslsig::chosen_target != nullptr);
  rpslsig::chosen_target({reinterpret_cast<const char*>(data), size});
  return 0;
}
