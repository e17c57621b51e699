#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "cli/rpslsig/passed_over.h"
#include "rpsl/covered.h"
#include "rpsl/key.h"
#include "rpsl/pasted.h"
#include "rpsl/pipeline.h"

namespace rpslsig::cli {
namespace {

struct Canonical : Covered {
  size_t Bytes() const { return bytes.size(); }
};

Result Canon(const std::vector<std::string>& files) {
  bool printed = false;
  bool faulty = false;
  PassedOver passed_over;
  Pipeline<Canonical> pipeline;
  pipeline.step = [](const Chunk& chunk, const Record& record, const Moment&, Canonical& result) {
    if (!record.StartsObject()) return Pending();
    const Object object(record);
    result = {CoveredBytes(object)};
    if (!result.fault.ok()) {
      std::string why(result.fault.message());
      AddPastingDamage(object, why);
      result.fault = Invalid(Place(chunk.file, record.line), ": ", Describe(object), ": ", why);
    }
    return Pending();
  };
  pipeline.emit = [&](const Chunk& chunk, absl::Span<const Record> records,
                      absl::Span<Canonical> results) {
    for (const Record& record : records) {
      if (record.kind == Record::Kind::kStray) passed_over.Add(chunk, record);
    }
    std::string out;
    for (const Canonical& result : results) {
      out += result.bytes;
      if (!result.fault.ok()) Note(result.fault.message());
      faulty = faulty || !result.fault.ok();
    }
    printed = printed || !out.empty();
    return Print(out);
  };
  RETURN_IF_ERROR(pipeline.Run(ReadFiles(files)));
  if (!printed && !faulty) {
    Note("nothing to print: no signed or signable object" + passed_over.ToString());
  } else if (passed_over.hides_objects()) {
    Note("not all is printed" + passed_over.ToString());
  }
  return GoodIf(printed && !faulty && !passed_over.hides_objects());
}

}  // namespace

void AddCanon(Command program) {
  Command command = program.Subcommand("canon", "Print the bytes that signatures cover",
                                       "rpslsig canon route.rpsl");
  auto& files = command.Runs(Canon);
  command.Add("FILE", "", files, "RPSL text, plain or gzip. Default: standard input");
}

}  // namespace rpslsig::cli
