#include "base/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "absl/functional/function_ref.h"
#include "base/abandoned_files.h"
#include "base/limits.h"
#include "base/text.h"

namespace rpslsig {
namespace {

namespace fs = std::filesystem;

absl::Status FileError(string_view path) {
  const int number = errno;
  const std::string name = Printable(path);
  errno = number;
  return ErrnoError(name);
}

absl::Status FromErrorCode(const std::string& path, const std::error_code& error) {
  if (!error) return absl::OkStatus();
  errno = error.value();
  return FileError(path);
}

// Calls `create` with temporary names for `path` until it succeeds, or sets errno to something
// other than EEXIST. The names are the same each time, so that what a killed process left is found.
absl::StatusOr<std::string> ClaimNameBeside(const std::string& path,
                                            absl::FunctionRef<bool(const std::string&)> create) {
  const std::string start =
      absl::StrCat(DirectoryOf(path), "/.", path.substr(path.rfind('/') + 1, 100), ".unfinished-");
  for (int number = 0;;) {
    std::string name = absl::StrCat(start, number);
    if (create(name)) return name;
    if (errno != EEXIST) return FileError(path);
    if (!RemoveIfAbandoned(name)) ++number;
  }
}

std::string ProcPath(const Descriptor& fd) { return absl::StrCat("/proc/self/fd/", fd.get()); }

}  // namespace

Descriptor::~Descriptor() {
  if (fd_ >= 0) close(fd_);
}

absl::StatusOr<Descriptor> OpenFile(const std::string& path, int flags, mode_t mode) {
  Descriptor fd(open(path.c_str(), flags | O_CLOEXEC, mode));
  if (fd.get() < 0) return FileError(path);
  return fd;
}

absl::StatusOr<size_t> ReadSome(int fd, char* buffer, size_t size, string_view name) {
  const ssize_t count = TEMP_FAILURE_RETRY(read(fd, buffer, size));
  if (count < 0) return FileError(name);
  return count;
}

absl::Status WriteAll(int fd, string_view bytes, string_view name) {
  while (!bytes.empty()) {
    const ssize_t count = write(fd, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) return FileError(name);
    if (count > 0) bytes.remove_prefix(count);
  }
  return absl::OkStatus();
}

absl::Status TooLarge(string_view name, size_t limit) {
  const std::string size = limit % limits::kMegabyte == 0
                               ? absl::StrCat(limit / limits::kMegabyte, " MB")
                               : absl::StrCat(limit, " bytes");
  return absl::ResourceExhaustedError(
      absl::StrCat(Printable(name), ": larger than the limit of ", size));
}

absl::StatusOr<std::string> ReadFile(const std::string& path, size_t limit) {
  ASSIGN_OR_RETURN(const Descriptor fd, OpenFile(path, O_RDONLY));
  struct stat info{};
  if (fstat(fd.get(), &info) != 0) return FileError(path);
  const auto expected = static_cast<size_t>(info.st_size);
  if (S_ISREG(info.st_mode) && expected > limit) return TooLarge(path, limit);
  std::string bytes(expected + 1, '\0');
  for (size_t used = 0; used <= limit;) {
    if (used == bytes.size()) bytes.resize(2 * used + 4096);
    ASSIGN_OR_RETURN(const size_t count,
                     ReadSome(fd.get(), &bytes[used], bytes.size() - used, path));
    if (count == 0) {
      bytes.resize(used);
      return bytes;
    }
    used += count;
  }
  return TooLarge(path, limit);
}

absl::StatusOr<AtomicFile> AtomicFile::Create(const std::string& path, WriteOptions options) {
  AtomicFile file(path, options);
  struct stat old{};
  const bool exists = stat(path.c_str(), &old) == 0;
  if (exists && !options.replace) {
    errno = EEXIST;
    return FileError(path);
  }
  if (exists && !S_ISREG(old.st_mode)) {
    ASSIGN_OR_RETURN(file.fd_, OpenFile(path, O_WRONLY));
    file.direct_ = true;
    return file;
  }
  if (exists) {
    std::error_code error;
    file.path_ = fs::canonical(path, error);
    RETURN_IF_ERROR(FromErrorCode(path, error));
  }
  // A file without a name leaves nothing behind if we are killed. Not every file system has them.
  file.fd_ = Descriptor(
      open(DirectoryOf(file.path_).c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, options.mode));
  if (file.fd_.get() < 0 || !Exists(ProcPath(file.fd_))) {
    const auto create = [&](const std::string& name) {
      const int fd = open(name.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, options.mode);
      if (fd < 0) return false;
      file.fd_ = Descriptor(fd);
      const bool occupied = Occupy(fd, name);
      errno = EEXIST;
      return occupied;
    };
    ASSIGN_OR_RETURN(file.temporary_, ClaimNameBeside(file.path_, create));
  }
  if (exists) {
    // Only root may give a file away; anyone else becomes the owner, as with `mv`.
    if (fchown(file.fd_.get(), old.st_uid, old.st_gid) != 0 && errno != EPERM && errno != EINVAL) {
      return FileError(path);
    }
    if (fchmod(file.fd_.get(), old.st_mode & 0777U) != 0) return FileError(path);
  }
  return file;
}

AtomicFile::AtomicFile(AtomicFile&& other) noexcept
    : path_(std::move(other.path_)),
      options_(other.options_),
      fd_(std::move(other.fd_)),
      temporary_(std::exchange(other.temporary_, {})),
      direct_(other.direct_) {}

AtomicFile::~AtomicFile() {
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

absl::Status AtomicFile::Commit() {
  if (direct_) return absl::OkStatus();
  if (options_.sync && fsync(fd_.get()) != 0) return FileError(path_);
  const auto finish = [&] {
    return options_.sync ? SyncDirectory(DirectoryOf(path_)) : absl::OkStatus();
  };
  if (temporary_.empty()) {
    const std::string self = ProcPath(fd_);
    const auto link_as = [&](const std::string& name) {
      return linkat(AT_FDCWD, self.c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW) == 0;
    };
    if (link_as(path_)) return finish();
    if (errno != EEXIST || !options_.replace) return FileError(path_);
    Occupy(fd_.get(), self);  // Before it has a name, under which it could seem abandoned.
    ASSIGN_OR_RETURN(temporary_, ClaimNameBeside(path_, link_as));
  }
  // Where locks do not reach other machines, one of them may have taken the name.
  if (!Occupy(fd_.get(), temporary_)) {
    temporary_.clear();
    return Invalid(Printable(path_), ": another process was writing it at the same time");
  }
  if (options_.replace) {
    if (rename(temporary_.c_str(), path_.c_str()) != 0) return FileError(path_);
  } else {
    if (link(temporary_.c_str(), path_.c_str()) != 0) return FileError(path_);
    unlink(temporary_.c_str());
  }
  temporary_.clear();
  return finish();
}

absl::Status WriteFile(const std::string& path, string_view bytes, WriteOptions options) {
  ASSIGN_OR_RETURN(AtomicFile file, AtomicFile::Create(path, options));
  RETURN_IF_ERROR(file.Write(bytes));
  return file.Commit();
}

absl::StatusOr<Descriptor> LockFile(const std::string& path) {
  ASSIGN_OR_RETURN(Descriptor fd, OpenFile(path, O_RDWR | O_CREAT));
  if (TEMP_FAILURE_RETRY(flock(fd.get(), LOCK_EX)) != 0) return FileError(path);
  return fd;
}

bool Exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

bool IsDirectory(const std::string& path) {
  std::error_code ignored;
  return fs::is_directory(path, ignored);
}

bool IsRegularFile(const std::string& path, bool follow_link) {
  struct stat info{};
  return (follow_link ? stat : lstat)(path.c_str(), &info) == 0 && S_ISREG(info.st_mode);
}

std::string DirectoryOf(const std::string& path) {
  const size_t slash = path.rfind('/');
  return slash == std::string::npos ? "." : path.substr(0, std::max<size_t>(slash, 1));
}

absl::Status MakeDirectories(const std::string& path) {
  std::error_code error;
  fs::create_directories(path, error);
  return FromErrorCode(path, error);
}

absl::Status SyncDirectory(const std::string& path) {
  ASSIGN_OR_RETURN(const Descriptor fd, OpenFile(path, O_RDONLY | O_DIRECTORY));
  return fsync(fd.get()) == 0 || errno == EINVAL ? absl::OkStatus() : FileError(path);
}

absl::StatusOr<std::vector<std::string>> ListDirectory(const std::string& path) {
  std::vector<std::string> paths;
  std::error_code error;
  for (fs::directory_iterator it(path, error), end; !error && it != end; it.increment(error)) {
    paths.push_back(it->path());
  }
  RETURN_IF_ERROR(FromErrorCode(path, error));
  std::sort(paths.begin(), paths.end());
  return paths;
}

absl::Status CheckUnused(const std::string& folder) {
  if (!Exists(folder)) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::vector<std::string> entries, ListDirectory(folder));
  return entries.empty() ? absl::OkStatus()
                         : Invalid(Printable(folder), ": the folder is not empty; name a new one");
}

absl::Status RemoveAll(const std::string& path) {
  std::error_code error;
  fs::remove_all(path, error);
  return FromErrorCode(path, error);
}

absl::StatusOr<TemporaryDirectory> TemporaryDirectory::Create(const std::string& prefix) {
  std::string path = prefix + "XXXXXX";
  if (mkdtemp(path.data()) == nullptr) return FileError(DirectoryOf(prefix));
  return TemporaryDirectory(std::move(path));
}

TemporaryDirectory::~TemporaryDirectory() {
  if (!path_.empty()) RemoveAll(path_).IgnoreError();
}

}  // namespace rpslsig
