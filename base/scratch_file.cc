#include "base/scratch_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

#include "base/text.h"

namespace rpslsig {

std::string TemporaryFolder() {
  const char* folder = std::getenv("TMPDIR");
  return folder != nullptr && *folder != 0 ? folder : "/tmp";
}

absl::StatusOr<ScratchFile> ScratchFile::Create(const std::string& folder, std::string name) {
  if (name.empty()) name = "a temporary file in " + Printable(folder);
  Descriptor fd(open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600));
  if (fd.get() < 0) {
    std::string path = folder + "/.tmp-XXXXXX";
    fd = Descriptor(mkostemp(path.data(), O_CLOEXEC));
    if (fd.get() < 0 || unlink(path.c_str()) != 0) return ErrnoError(name);
  }
  return ScratchFile(std::move(fd), std::move(name));
}

absl::Status ScratchFile::Append(string_view bytes) {
  // A failed write may have left some of its bytes.
  if (lseek(fd_.get(), static_cast<off_t>(size_), SEEK_SET) < 0) return ErrnoError(name_);
  RETURN_IF_ERROR(WriteAll(fd_.get(), bytes, name_));
  size_ += bytes.size();
  return absl::OkStatus();
}

std::unique_ptr<Input> ScratchFile::Read() const {
  return InputFrom(
      [fd = fd_.get(), name = name_, at = uint64_t{0}](char* buffer, size_t size) mutable {
        absl::StatusOr<size_t> count = ReadAt(fd, at, buffer, size, name);
        at += count.value_or(0);
        return count;
      });
}

absl::StatusOr<size_t> ReadAt(int fd, uint64_t offset, char* buffer, size_t size,
                              string_view name) {
  const ssize_t count = TEMP_FAILURE_RETRY(pread(fd, buffer, size, static_cast<off_t>(offset)));
  if (count < 0) return ErrnoError(name);
  return count;
}

}  // namespace rpslsig
