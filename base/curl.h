// What all transfers with libcurl share.
#pragma once

#include <curl/curl.h>

#include <memory>
#include <string>

#include "base/openssl.h"

namespace rpslsig {

// An easy handle. Thread-safe.
absl::StatusOr<std::shared_ptr<CURL>> NewCurl();

using CurlList = Handle<curl_slist, curl_slist_free_all>;

// The certificates in the file that `--https-ca` names, as PEM. Empty if `path` is.
absl::StatusOr<std::string> ReadHttpsCa(const std::string& path);

// Sets a handle's options, starting with those that all our transfers share. `url` and `protocols`
// are as libcurl takes them. `https_ca`, in PEM, replaces the system's roots unless it is empty.
// `error` has CURL_ERROR_SIZE bytes and must outlive the transfer.
class CurlOptions {
 public:
  CurlOptions(CURL* handle, const std::string& url, const char* protocols, string_view https_ca,
              char* error);

  template <typename Value>
  void Set(CURLoption option, Value value) {
    ok_ = ok_ && curl_easy_setopt(handle_, option, value) == CURLE_OK;
  }

  absl::Status status() const;

 private:
  CURL* handle_;
  bool ok_ = true;
};

// Why a transfer failed, fit to print. `error` is the buffer that CurlOptions got.
std::string CurlFailure(CURLcode code, const char* error);

}  // namespace rpslsig
