// Files: reading with a limit, replacing atomically, locking. Errors name the path.
#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "base/status.h"

namespace rpslsig {

// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int fd = -1) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor();

  int get() const { return fd_; }
  // Leaves closing it to the caller.
  int Release() { return std::exchange(fd_, -1); }

 private:
  int fd_;
};

// open(2), with O_CLOEXEC.
absl::StatusOr<Descriptor> OpenFile(const std::string& path, int flags, mode_t mode = 0666);

// Reads at least one byte, or returns 0 at the end. `name` is for messages.
absl::StatusOr<size_t> ReadSome(int fd, char* buffer, size_t size, string_view name);
absl::Status WriteAll(int fd, string_view bytes, string_view name);

// The whole file. kNotFound if it is missing; kResourceExhausted if it is over `limit` bytes.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t limit);

// "`name`: larger than the limit of ...", with kResourceExhausted.
absl::Status TooLarge(string_view name, size_t limit);

struct WriteOptions {
  mode_t mode = 0666;   // For a new file, less the umask. A replaced file keeps its own.
  bool replace = true;  // If false, an existing file is an error (kAlreadyExists).
  bool sync = true;     // Survive a power cut too, not just the end of the process.
};
inline constexpr WriteOptions kSecretFile = {.mode = 0600, .replace = false};

// A file that appears under its name whole, at Commit, or not at all. A symbolic link is followed.
// A device or a pipe is simply written to.
class AtomicFile {
 public:
  static absl::StatusOr<AtomicFile> Create(const std::string& path, WriteOptions options = {});
  AtomicFile(AtomicFile&& other) noexcept;
  AtomicFile& operator=(AtomicFile&&) = delete;
  ~AtomicFile();

  absl::Status Write(string_view bytes) { return WriteAll(fd_.get(), bytes, path_); }
  absl::Status Commit();

 private:
  AtomicFile(std::string path, WriteOptions options) : path_(std::move(path)), options_(options) {}

  std::string path_;
  WriteOptions options_;
  Descriptor fd_;
  std::string temporary_;  // Empty while the file has no name.
  bool direct_ = false;
};

absl::Status WriteFile(const std::string& path, string_view bytes, WriteOptions options = {});

// Waits for an exclusive lock on `path`, creating it. The lock ends with the descriptor, and holds
// against other threads as well as other processes.
absl::StatusOr<Descriptor> LockFile(const std::string& path);

bool Exists(const std::string& path);
bool IsDirectory(const std::string& path);
bool IsRegularFile(const std::string& path, bool follow_link = true);
std::string DirectoryOf(const std::string& path);
absl::Status MakeDirectories(const std::string& path);
absl::Status SyncDirectory(const std::string& path);
// The paths of the entries, sorted.
absl::StatusOr<std::vector<std::string>> ListDirectory(const std::string& path);
// An error unless `folder` is missing or empty.
absl::Status CheckUnused(const std::string& folder);
// Removes a file or a tree, without following links. It need not exist.
absl::Status RemoveAll(const std::string& path);

// A new folder of mode 0700, removed with its contents at the end.
class TemporaryDirectory {
 public:
  // Its path is `prefix` and six random characters.
  static absl::StatusOr<TemporaryDirectory> Create(const std::string& prefix);
  TemporaryDirectory(TemporaryDirectory&& other) noexcept : path_(other.Keep()) {}
  TemporaryDirectory& operator=(TemporaryDirectory&&) = delete;
  ~TemporaryDirectory();

  const std::string& path() const { return path_; }
  // Leaves the folder in place and returns its path.
  std::string Keep() { return std::exchange(path_, {}); }

 private:
  explicit TemporaryDirectory(std::string path) : path_(std::move(path)) {}
  std::string path_;
};

}  // namespace rpslsig
