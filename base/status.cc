#include "base/status.h"

#include <cerrno>
#include <system_error>

namespace rpslsig {
namespace {

absl::StatusCode CodeOf(int number) {
  if (number == ENOENT) return absl::StatusCode::kNotFound;
  if (number == EEXIST) return absl::StatusCode::kAlreadyExists;
  if (number == EACCES) return absl::StatusCode::kPermissionDenied;
  for (const int own : {EMFILE, ENFILE, ENOMEM, ENOBUFS, ENOSPC, EDQUOT, EIO, ESTALE}) {
    if (number == own) return absl::StatusCode::kInternal;
  }
  return absl::StatusCode::kUnavailable;
}

}  // namespace

absl::Status At(string_view place, const absl::Status& status) {
  if (status.ok()) return status;
  return {status.code(), absl::StrCat(place, ": ", status.message())};
}

absl::Status AsOwnFault(const absl::Status& status) {
  return status.ok() ? status : absl::InternalError(status.message());
}

absl::Status ErrnoError(string_view place) {
  const int number = errno;
  return {CodeOf(number), absl::StrCat(place, ": ", std::generic_category().message(number))};
}

}  // namespace rpslsig
