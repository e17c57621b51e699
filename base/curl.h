// What all transfers with libcurl share.
#pragma once

#include <curl/curl.h>

#include <functional>
#include <string>

#include "base/openssl.h"

namespace rpslsig {

using CurlList = Handle<curl_slist, curl_slist_free_all>;

// The certificates in the file that `--https-ca` names, as PEM. Empty if `path` is.
absl::StatusOr<std::string> ReadHttpsCa(const std::string& path);

// An easy handle. Not thread-safe, and not to be moved once it is prepared.
class Curl {
 public:
  // `url` and `protocols` are as libcurl takes them. `https_ca`, in PEM, replaces the system's
  // roots unless it is empty. `receive` gets the body, and ends it with CURLE_WRITE_ERROR if it
  // says false.
  void Prepare(const std::string& url, const char* protocols, string_view https_ca,
               std::function<bool(string_view)> receive);

  template <typename Value>
  void Set(CURLoption option, Value value) {
    if (curl_easy_setopt(get(), option, value) != CURLE_OK)
      status_ = absl::InternalError("libcurl does not start, or lacks an option that we need");
  }
  // Of all calls of Set.
  const absl::Status& status() const { return status_; }

  CURL* get() const { return handle_.get(); }
  long ResponseCode() const;
  // Why a transfer failed, fit to print.
  std::string Failure(CURLcode code) const;

 private:
  std::function<bool(string_view)> receive_;
  char error_[CURL_ERROR_SIZE] = {};
  absl::Status status_;
  // This also starts the library, which is thread-safe since libcurl 7.84.
  Handle<CURL, curl_easy_cleanup> handle_{curl_easy_init()};
};

}  // namespace rpslsig
