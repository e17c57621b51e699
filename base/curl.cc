#include "base/curl.h"

#include "base/limits.h"
#include "base/pem.h"
#include "base/text.h"

namespace rpslsig {

absl::StatusOr<std::shared_ptr<CURL>> NewCurl() {
  // This also starts the library, which is thread-safe since libcurl 7.84.
  CURL* handle = curl_easy_init();
  if (handle == nullptr) return absl::InternalError("libcurl cannot make a handle");
  return std::shared_ptr<CURL>(handle, curl_easy_cleanup);
}

absl::StatusOr<std::string> ReadHttpsCa(const std::string& path) {
  std::string pem;
  if (path.empty()) return pem;
  ASSIGN_OR_RETURN(const std::vector<X509Ptr> certificates, LoadCertificates(path));
  for (const X509Ptr& certificate : certificates) {
    pem += ToPem(ToDer(certificate.get(), i2d_X509), "CERTIFICATE");
  }
  return pem;
}

CurlOptions::CurlOptions(CURL* handle, const std::string& url, const char* protocols,
                         string_view https_ca, char* error)
    : handle_(handle) {
  Set(CURLOPT_URL, url.c_str());
  Set(CURLOPT_PROTOCOLS_STR, protocols);
  Set(CURLOPT_USERAGENT, "rpslsig");
  Set(CURLOPT_NOSIGNAL, 1L);
  Set(CURLOPT_SSLVERSION, long{CURL_SSLVERSION_TLSv1_2});
  Set(CURLOPT_CONNECTTIMEOUT, long{limits::kConnectSeconds});
  Set(CURLOPT_ERRORBUFFER, error);
  if (https_ca.empty()) return;
  curl_blob roots{const_cast<char*>(https_ca.data()), https_ca.size(), CURL_BLOB_COPY};
  Set(CURLOPT_CAINFO_BLOB, &roots);
  Set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
}

absl::Status CurlOptions::status() const {
  return ok_ ? absl::OkStatus() : absl::InternalError("libcurl lacks an option that we need");
}

std::string CurlFailure(CURLcode code, const char* error) {
  return Printable(error[0] != '\0' ? error : curl_easy_strerror(code));
}

}  // namespace rpslsig
