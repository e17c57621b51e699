#include "rpsl/server_remark.h"

#include <re2/re2.h>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "base/text.h"

namespace rpslsig {

ServerRemark RemarkIn(string_view line) {
  static const LazyRE2 kNothing = {
      R"((?i)^%+\s*(ERROR:101\b|No entries found|Warning[^:]*: there are no (newer )?updates))",
      RE2::Latin1};
  // RIPE whois writes `%ERROR:201:`, IRRd 4 `%% ERROR:` and IRRd 3 `% ERROR:`.
  static const LazyRE2 kFailure = {R"(^%+\s*(ERROR\b|Query rate limit exceeded))", RE2::Latin1};
  if (!absl::StartsWith(line, "%")) return ServerRemark::kNone;
  if (RE2::PartialMatch({line.data(), line.size()}, *kNothing)) return ServerRemark::kNothingToSend;
  if (RE2::PartialMatch({line.data(), line.size()}, *kFailure)) return ServerRemark::kError;
  return absl::StartsWith(line, "%% ") ? ServerRemark::kComplaint : ServerRemark::kNone;
}

absl::Status ServerFailure(string_view line) {
  return Invalid("the input is not whole: the server said ",
                 Quoted(absl::StripTrailingAsciiWhitespace(line)));
}

}  // namespace rpslsig
