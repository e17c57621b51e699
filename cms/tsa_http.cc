// RFC 3161, section 3.4.
#include <atomic>

#include "absl/strings/match.h"
#include "base/curl.h"
#include "base/file.h"
#include "base/limits.h"
#include "cms/tsa.h"

namespace rpslsig::cms {
namespace {

// Messages leave the URL out, since it may hold a password.
absl::StatusOr<std::string> Post(const std::string& url, const std::string& https_ca,
                                 string_view request) {
  const CurlList headers(curl_slist_append(nullptr, "Content-Type: application/timestamp-query"));
  std::string reply;
  Curl curl;
  curl.Prepare(url, "http,https", https_ca, [&](string_view piece) {
    return reply.append(piece.data(), piece.size()).size() <= limits::kTimeStampReplyBytes;
  });
  curl.Set(CURLOPT_TIMEOUT, long{limits::kFetchSeconds});
  curl.Set(CURLOPT_HTTPHEADER, headers.get());
  curl.Set(CURLOPT_POSTFIELDS, request.data());
  curl.Set(CURLOPT_POSTFIELDSIZE, static_cast<long>(request.size()));
  RETURN_IF_ERROR(curl.status());
  const CURLcode code = curl_easy_perform(curl.get());
  if (code == CURLE_WRITE_ERROR) return TooLarge("the reply", limits::kTimeStampReplyBytes);
  if (code != CURLE_OK) return absl::UnavailableError(curl.Failure(code));
  const long status = curl.ResponseCode();
  if (status != 200) return absl::UnavailableError(absl::StrCat("HTTP status ", status));
  return reply;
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
