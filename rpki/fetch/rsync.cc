#include "rpki/fetch/rsync.h"

#include <sys/stat.h>
#include <unistd.h>

#include "absl/strings/match.h"
#include "base/file.h"
#include "base/process.h"
#include "base/text.h"

namespace rpslsig {
namespace {

// rsync's exit codes.
constexpr int kRefused = 5;
constexpr int kSocketError = 10;
constexpr int kStreamError = 12;
constexpr int kSomeFilesFailed = 23;
constexpr int kConnectTimeout = 35;
constexpr int kNotStarted = 127;

// A server may send more than it announced, so the folder is measured while rsync runs.
absl::Status CheckSize(const std::string& folder) {
  ASSIGN_OR_RETURN(const std::vector<std::string> files, ListDirectory(folder));
  size_t bytes = 0;
  for (const std::string& file : files) {
    struct stat info{};
    if (lstat(file.c_str(), &info) == 0) bytes += std::max<size_t>(info.st_size, 4096);
  }
  return bytes <= limits::kRsyncCallBytes ? absl::OkStatus()
                                          : TooLarge("one rsync call", limits::kRsyncCallBytes);
}

Process RsyncCommand(const std::vector<Url>& urls, const Number& address, const std::string& folder,
                     const std::string& log) {
  // Without --recursive, --links or --devices, only regular files are created. The empty password
  // keeps rsync from asking for one.
  Process rsync{.arguments = {"rsync", "--no-motd", "--info=skip,nonreg", "--chmod=u+rw",
                              absl::StrCat("--contimeout=", limits::kConnectSeconds),
                              absl::StrCat("--timeout=", 2 * limits::kFetchSeconds),
                              absl::StrCat("--max-size=", limits::kRpkiFileBytes), "--"},
                .environment = {"LC_ALL=C", "RSYNC_PASSWORD="},
                .log = log,
                .file_bytes = limits::kRpkiFileBytes,
                .memory_bytes = 1024 * limits::kMegabyte};
  for (const Url& url : urls) {
    // Without "./" after the module, the server takes a name that starts with "-" for an option.
    const string_view path = url.path();
    const size_t slash = path.find('/');
    rsync.arguments.push_back(absl::StrCat("rsync://", UrlHost(address), ":", url.port(), "/",
                                           path.substr(0, slash), "/.", path.substr(slash)));
  }
  // rsync would take a relative name with a colon for a remote one.
  rsync.arguments.push_back(absl::StrCat(folder[0] == '/' ? "" : "./", folder, "/"));
  return rsync;
}

// A server can make rsync exit with any code, so this asks without one.
absl::Status CheckStarts(Process rsync, const Transfer& transfer) {
  rsync.arguments = {"rsync", "--version"};
  ASSIGN_OR_RETURN(const int code, rsync.Run([&] { return transfer.Check(); }));
  return code == 0 ? absl::OkStatus() : AsOwnFault(Invalid("the program rsync does not start"));
}

absl::Status CallFailure(int code, string_view output, string_view text) {
  if (code == kRefused && absl::StrContains(output, "@ERROR: max connections")) return Busy(text);
  const bool cut = code == kSocketError || code == kStreamError ||
                   (code == kRefused && !absl::StrContains(output, "@ERROR"));
  return cut ? BadAnswer(text) : Invalid(text);
}

// An error if the call as a whole failed. Some files may have arrived even so.
absl::Status Call(const std::vector<Url>& urls, const Transfer& transfer, const std::string& folder,
                  std::string& output) {
  if (!absl::StrContains(urls[0].path(), '/')) return Invalid("the URL names a module, not a file");
  RETURN_IF_ERROR(AsOwnFault(MakeDirectories(folder)));
  const std::string log = folder + ".log";
  const auto watch = [&] {
    RETURN_IF_ERROR(transfer.Check());
    return CheckSize(folder);
  };
  absl::Status status;
  for (const Number& address : transfer.addresses) {
    const Process rsync = RsyncCommand(urls, address, folder, log);
    ASSIGN_OR_RETURN(const int code, rsync.Run(watch));
    output = ReadFile(log, limits::kRpkiFileBytes).value_or("");
    if (code != 0) RETURN_IF_ERROR(CheckRoom(folder, output, limits::kRsyncCallBytes));
    if (code == kNotStarted) RETURN_IF_ERROR(CheckStarts(rsync, transfer));
    if (code == 0 || code == kSomeFilesFailed) return absl::OkStatus();
    const std::string text =
        absl::StrCat("rsync exited with ", code, ": ", Quoted(output.substr(0, output.find('\n'))));
    // Only a failure to connect says something about the server, and not about our request.
    const bool refused = code == kSocketError && absl::StrContains(output, "failed to connect");
    if (!refused && code != kConnectTimeout) return CallFailure(code, output, text);
    status = absl::UnavailableError(refused ? text
                                            : absl::StrCat("no connection within the limit of ",
                                                           limits::kConnectSeconds, " s"));
  }
  return status;
}

// rsync skips a file that is too large, or not a regular one, and still reports success.
absl::Status WhyMissing(string_view name, string_view output) {
  if (absl::StrContains(absl::StrCat("\n", output),
                        absl::StrCat("\n", name, " is over max-size"))) {
    return TooLarge("the file", limits::kRpkiFileBytes);
  }
  return absl::NotFoundError("the server has no regular file of that name for us to read");
}

}  // namespace

void RsyncFiles(const std::vector<Url>& urls, const Transfer& transfer, const std::string& scratch,
                const Deliver& deliver) {
  const absl::StatusOr<TemporaryDirectory> staging =
      TemporaryDirectory::Create(scratch + "/rsync-");
  if (!staging.ok()) {
    for (const Url& url : urls) deliver(url, AsOwnFault(staging.status()));
    return;
  }
  const std::string folder = staging->path() + "/files";
  std::string output;
  const absl::Status status = Call(urls, transfer, folder, output);
  for (const Url& url : urls) {
    const std::string file = absl::StrCat(folder, "/", url.file_name());
    if (IsRegularFile(file, /*follow_link=*/false)) {
      absl::StatusOr<std::string> bytes = ReadFile(file, limits::kRpkiFileBytes);
      unlink(file.c_str());  // Makes room for its copy in the cache.
      deliver(url, std::move(bytes));
    } else {
      deliver(url, status.ok() ? WhyMissing(url.file_name(), output) : status);
    }
  }
}

}  // namespace rpslsig
