// RFC 3161, section 3.4.
#include <atomic>

#include "absl/strings/match.h"
#include "base/curl.h"
#include "base/http_request.h"
#include "base/limits.h"
#include "cms/tsa.h"

namespace rpslsig::cms {
namespace {

absl::StatusOr<std::string> Post(const std::string& url, const std::string& https_ca,
                                 string_view query) {
  const HttpCall request{.url = url,
                         .headers = {"Content-Type: application/timestamp-query"},
                         .body = query,
                         .https_ca = https_ca,
                         .reply_bytes = limits::kTimeStampReplyBytes};
  ASSIGN_OR_RETURN(HttpAnswer answer, request.Send());
  if (answer.status == 200) return std::move(answer.body);
  return absl::UnavailableError(absl::StrCat("HTTP status ", answer.status));
}

}  // namespace

absl::StatusOr<Tsa> HttpTsa(const std::string& url, const std::string& https_ca) {
  if (!absl::StartsWithIgnoreCase(url, "http://") && !absl::StartsWithIgnoreCase(url, "https://")) {
    return Invalid("the URL of a time-stamping authority must start with http:// or https://");
  }
  ASSIGN_OR_RETURN(const std::string roots, ReadHttpsCa(https_ca));
  const auto failures = std::make_shared<std::atomic<int>>(0);
  return Tsa([url, roots, failures](string_view request) -> absl::StatusOr<std::string> {
    if (*failures >= limits::kTimeStampFailuresInARow) {
      return absl::UnavailableError(
          absl::StrCat("given up after ", limits::kTimeStampFailuresInARow, " failures in a row"));
    }
    absl::StatusOr<std::string> reply = Post(url, roots, request);
    if (reply.ok()) {
      *failures = 0;
    } else {
      ++*failures;
    }
    return reply;
  });
}

}  // namespace rpslsig::cms
