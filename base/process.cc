#include "base/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "base/file.h"
#include "base/text.h"

namespace rpslsig {
namespace {

absl::StatusOr<std::string> FindProgram(const std::string& name) {
  const char* path = std::getenv("PATH");
  for (string_view folder : absl::StrSplit(path != nullptr ? path : "/usr/bin:/bin", ':')) {
    std::string file = absl::StrCat(folder, "/", name);
    if (absl::StartsWith(folder, "/") && access(file.c_str(), X_OK) == 0) return file;
  }
  return AsOwnFault(Invalid("the program ", name, " is not installed"));
}

std::vector<char*> Pointers(const std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  std::ranges::transform(strings, pointers.begin(),
                         [](const std::string& text) { return const_cast<char*>(text.c_str()); });
  return pointers;
}

void Lower(int resource, rlim_t value) {
  rlimit limit{};
  getrlimit(resource, &limit);
  limit.rlim_cur = limit.rlim_max = std::min(limit.rlim_cur, value);
  setrlimit(resource, &limit);
}

// Leaves the child unreaped, so that its number cannot yet belong to another process.
bool HasEnded(pid_t child) {
  siginfo_t info{};
  return waitid(P_PID, child, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

}  // namespace

absl::StatusOr<int> Process::Run(const std::function<absl::Status()>& watch) const {
  ASSIGN_OR_RETURN(const std::string program, FindProgram(arguments[0]));
  ASSIGN_OR_RETURN(const Descriptor in, OpenFile("/dev/null", O_RDONLY));
  ASSIGN_OR_RETURN(const Descriptor out, OpenFile(log, O_WRONLY | O_CREAT | O_TRUNC));
  const std::vector<char*> argv = Pointers(arguments);
  const std::vector<char*> envp = Pointers(environment);

  // Unlike fork(), this runs no pthread_atfork handlers, which would wait for this very thread.
  const pid_t child = _Fork();
  if (child < 0) return AsOwnFault(ErrnoError("cannot start " + program));
  if (child == 0) {
    // Only system calls from here on: another thread may have held any lock.
    setsid();
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(in.get(), STDIN_FILENO);
    dup2(out.get(), STDOUT_FILENO);
    dup2(out.get(), STDERR_FILENO);
    close_range(3, ~0U, 0);
    Lower(RLIMIT_CORE, 0);
    Lower(RLIMIT_FSIZE, file_bytes);
    Lower(RLIMIT_AS, memory_bytes);
    execve(program.c_str(), argv.data(), envp.data());
    _exit(127);
  }

  absl::Status status;
  for (absl::Duration pause = absl::Milliseconds(2); status.ok() && !HasEnded(child);
       pause = std::min(pause * 1.2, absl::Milliseconds(50))) {
    absl::SleepFor(pause);
    status = watch();
  }
  if (!status.ok() && kill(-child, SIGKILL) != 0) kill(child, SIGKILL);
  int result = 0;
  TEMP_FAILURE_RETRY(waitpid(child, &result, 0));
  RETURN_IF_ERROR(status);
  return WIFEXITED(result) ? WEXITSTATUS(result) : 128 + WTERMSIG(result);
}

absl::Status CheckRoom(const std::string& folder, string_view log, uint64_t most) {
  constexpr string_view kNoSpace = "No space left on device";
  struct statvfs disk{};
  if (statvfs(folder.c_str(), &disk) != 0 || disk.f_blocks == 0) return absl::OkStatus();
  // The program may have removed what it had written, and freed some room.
  const uint64_t room = disk.f_bavail * disk.f_frsize;
  const bool full = room < 65536 || (room < most && absl::StrContains(log, kNoSpace));
  return full ? AsOwnFault(Invalid(Printable(folder), ": ", kNoSpace)) : absl::OkStatus();
}

}  // namespace rpslsig
