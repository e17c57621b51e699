// One HTTP request to a server that the user has named, with the whole reply in memory.
#pragma once

#include <string>
#include <vector>

#include "base/limits.h"
#include "base/status.h"

namespace rpslsig {

struct HttpAnswer {
  int status;
  std::string body;
};

// Follows no redirect, so the body and the headers go to no other server. Any address will do:
// strangers' URLs belong in rpki/fetch.
struct HttpCall {
  // Any HTTP status is an answer. No answer is kUnavailable, and too long a one kResourceExhausted.
  // Errors leave the URL out, since it may hold a password.
  absl::StatusOr<HttpAnswer> Send() const;

  std::string method = "POST";
  std::string url;                   // http or https.
  std::vector<std::string> headers;  // Each is `Name: value`.
  string_view body;                  // A GET has none.
  // PEM; empty for the system's roots. A server that has the very key of one that names no host
  // may have any name.
  string_view https_ca;
  bool direct = false;  // Ignores the proxies that the environment names.
  int seconds = limits::kFetchSeconds;
  size_t reply_bytes = limits::kMegabyte;
};

}  // namespace rpslsig
