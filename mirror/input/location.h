// Opens a file, a pipe or a URL that the user named. Unlike the URLs in signatures, these may lead
// to any address and port.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/time/time.h"
#include "base/input.h"
#include "base/limits.h"

namespace rpslsig::mirror {

struct DownloadOptions {
  // The values of `--https-ca` and `--fetch-timeout`, which may be empty.
  static absl::StatusOr<DownloadOptions> Parse(const std::string& https_ca,
                                               const std::string& timeout);

  std::string https_ca;  // PEM certificates to trust in place of the system's.
  // A dump may take hours, so this bounds only the wait for its next bytes.
  absl::Duration silence = absl::Seconds(limits::kFetchSeconds);
};

inline constexpr uint64_t kAnySize = INT64_MAX;

// `location` without the user and password that a URL may hold.
std::string PublicName(const std::string& location);

// The bytes as they are. `-` is standard input. More than `most` of them, or a transfer that breaks
// off, is an error.
absl::StatusOr<std::unique_ptr<Input>> OpenLocation(const std::string& location,
                                                    const DownloadOptions& options,
                                                    uint64_t most = kAnySize);

// For OpenLocation.
absl::StatusOr<std::unique_ptr<Input>> OpenWithCurl(const std::string& url,
                                                    const DownloadOptions& options);
absl::StatusOr<std::unique_ptr<Input>> OpenWithRsync(const std::string& url,
                                                     const DownloadOptions& options, uint64_t most);

}  // namespace rpslsig::mirror
