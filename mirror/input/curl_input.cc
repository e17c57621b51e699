// Streams a URL. The transfer advances only while the reader waits, so nothing piles up.

#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "base/curl.h"
#include "base/limits.h"
#include "base/text.h"
#include "mirror/input/location.h"

namespace rpslsig::mirror {
namespace {

class CurlInput final : public Input {
 public:
  CurlInput(const std::string& url, DownloadOptions options)
      : url_(url), name_(Printable(PublicName(url))), options_(std::move(options)) {}
  ~CurlInput() override {
    if (multi_ && easy_) curl_multi_remove_handle(multi_.get(), easy_.get());
  }

  absl::Status Start() {
    ASSIGN_OR_RETURN(easy_, NewCurl());
    RETURN_IF_ERROR(Configure());
    multi_.reset(curl_multi_init(), curl_multi_cleanup);
    if (!multi_ || curl_multi_add_handle(multi_.get(), easy_.get()) != CURLM_OK) {
      return absl::InternalError("cannot start libcurl");
    }
    return absl::OkStatus();
  }

  absl::StatusOr<size_t> Read(char* buffer, size_t size) override {
    if (used_ == received_.size()) RETURN_IF_ERROR(At(name_, Receive()));
    const size_t count = received_.copy(buffer, size, used_);
    used_ += count;
    return count;
  }

 private:
  static size_t OnData(char* data, size_t /*one*/, size_t size, void* self) {
    static_cast<CurlInput*>(self)->received_.append(data, size);
    return size;
  }

  absl::Status Configure() {
    CurlOptions options(easy_.get(), url_, "https,http,ftp", options_.https_ca, error_);
    options.Set(CURLOPT_REDIR_PROTOCOLS_STR,
                absl::StartsWithIgnoreCase(url_, "https:") ? "https" : "https,http");
    options.Set(CURLOPT_FOLLOWLOCATION, 1L);
    options.Set(CURLOPT_MAXREDIRS, long{limits::kRedirects});
    options.Set(CURLOPT_WRITEFUNCTION, OnData);
    options.Set(CURLOPT_WRITEDATA, this);
    return options.status();
  }

  // Waits for more bytes or the end.
  absl::Status Receive() {
    received_.clear();
    used_ = 0;
    const absl::Time deadline = absl::Now() + options_.silence;
    while (running_ > 0) {
      if (const CURLMcode code = curl_multi_perform(multi_.get(), &running_); code != CURLM_OK) {
        return absl::InternalError(curl_multi_strerror(code));
      }
      if (running_ == 0) RETURN_IF_ERROR(Outcome());
      if (running_ == 0 || !received_.empty()) break;
      if (absl::Now() > deadline) {
        return Invalid("nothing arrived within the limit of ",
                       absl::ToInt64Seconds(options_.silence), " s (--fetch-timeout)");
      }
      curl_multi_poll(multi_.get(), nullptr, 0, 200, nullptr);
    }
    long code = 0;
    curl_easy_getinfo(easy_.get(), CURLINFO_RESPONSE_CODE, &code);
    // A proxy answers for an FTP server in HTTP.
    if (code == 200 || (code < 300 && absl::StartsWithIgnoreCase(url_, "ftp:"))) {
      return absl::OkStatus();
    }
    return Invalid("the server answered HTTP ", code);
  }

  absl::Status Outcome() {
    int left = 0;
    const CURLMsg* message = curl_multi_info_read(multi_.get(), &left);
    const CURLcode code = message != nullptr ? message->data.result : CURLE_RECV_ERROR;
    if (code == CURLE_OK) return absl::OkStatus();
    return Invalid(CurlFailure(code, error_));
  }

  const std::string url_;
  const std::string name_;
  const DownloadOptions options_;
  std::string received_;
  size_t used_ = 0;
  int running_ = 1;
  char error_[CURL_ERROR_SIZE] = {};
  std::shared_ptr<CURLM> multi_;
  std::shared_ptr<CURL> easy_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Input>> OpenWithCurl(const std::string& url,
                                                    const DownloadOptions& options) {
  auto input = std::make_unique<CurlInput>(url, options);
  RETURN_IF_ERROR(input->Start());
  return input;
}

}  // namespace rpslsig::mirror
