// The XML of a repository's reply, read as the answer to each request.
#include "rpki/provisioning/publication.h"

#include "absl/strings/match.h"
#include "base/text.h"
#include "tests/fuzz/harness.h"

namespace rpslsig::fuzz_publication {

void Fuzz(string_view input) {
  const auto files = ReadListReply(input);
  const absl::Status changed = ReadChangeReply(input, {{"rsync://example.net/r/a", "a"}});
  for (const absl::Status& status : {files.status(), changed}) {
    Require(Printable(status.message()) == status.message());
  }
  if (changed.ok()) Require(!files.ok() && absl::StrContains(input, "success"));
  if (!files.ok()) return;
  for (const auto& [url, hash] : *files) Require(Printable(url) == url && hash.size() == 32);
}

const FuzzTarget kTarget("publication", Fuzz);

}  // namespace rpslsig::fuzz_publication
