#include "rpki/ca/new_folder.h"

#include <fcntl.h>

#include "base/abandoned_files.h"
#include "base/limits.h"

namespace rpslsig {
namespace {

constexpr char kMark[] = "/unfinished";

}  // namespace

absl::StatusOr<NewFolder> NewFolder::Claim(const std::string& path) {
  RETURN_IF_ERROR(MakeDirectories(path));
  ASSIGN_OR_RETURN(Descriptor lock, OpenFile(path, O_RDONLY | O_DIRECTORY));
  Occupy(lock.get(), path);
  NewFolder folder(path, std::move(lock));
  if (Exists(path + kMark) && !Exists(path + "/ca.json")) {
    ASSIGN_OR_RETURN(folder.begun_for_, ReadFile(path + kMark, limits::kSmallFileBytes));
  } else {
    RETURN_IF_ERROR(CheckUnused(path));
  }
  return folder;
}

absl::Status NewFolder::Begin(string_view key_name) const {
  RETURN_IF_ERROR(WriteFile(path_ + kMark, key_name));
  // An old journal stays, since the number of a manifest must not repeat.
  return Exists(path_ + "/journal") ? absl::OkStatus() : WriteFile(path_ + "/journal", "");
}

absl::Status NewFolder::WriteCertificate(string_view der) const {
  return WriteFile(path_ + "/ca.cer", der);
}

absl::Status NewFolder::Finish(const CaSettings& settings) const {
  RETURN_IF_ERROR(settings.WriteFirst(path_));
  return RemoveAll(path_ + kMark);
}

}  // namespace rpslsig
