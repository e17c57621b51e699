#include "base/http_request.h"

#include "base/curl.h"
#include "base/file.h"

namespace rpslsig {

absl::StatusOr<HttpAnswer> HttpCall::Send() const {
  // Without this, libcurl waits for `100 Continue` before a long body, which not all servers send.
  const CurlList list(curl_slist_append(nullptr, "Expect:"));
  for (const std::string& header : headers) {
    if (header.find_first_of(std::string("\r\n\0", 3)) != std::string::npos) {
      return Invalid("an HTTP header may hold neither a line end nor a NUL");
    }
    if (!list || curl_slist_append(list.get(), header.c_str()) == nullptr) {
      return absl::InternalError("libcurl is out of memory");
    }
  }
  std::string reply;
  Curl curl;
  curl.Prepare(url, "http,https", https_ca, [&](string_view piece) {
    return reply.append(piece.data(), piece.size()).size() <= reply_bytes;
  });
  curl.Set(CURLOPT_TIMEOUT, long{seconds});
  curl.Set(CURLOPT_HTTPHEADER, list.get());
  if (direct) curl.Set(CURLOPT_PROXY, "");
  if (method != "GET") {
    curl.Set(CURLOPT_CUSTOMREQUEST, method.c_str());
    // With a null pointer, libcurl would read the body from standard input.
    curl.Set(CURLOPT_POSTFIELDS, body.empty() ? "" : body.data());
    curl.Set(CURLOPT_POSTFIELDSIZE, static_cast<long>(body.size()));
  }
  RETURN_IF_ERROR(curl.status());
  const CURLcode code = curl_easy_perform(curl.get());
  if (reply.size() > reply_bytes) return TooLarge("the reply", reply_bytes);
  if (code != CURLE_OK) return absl::UnavailableError(curl.Failure(code));
  return HttpAnswer{static_cast<int>(curl.ResponseCode()), std::move(reply)};
}

}  // namespace rpslsig
