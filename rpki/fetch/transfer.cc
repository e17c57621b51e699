#include "rpki/fetch/transfer.h"

#include <netdb.h>

#include <cerrno>
#include <future>
#include <thread>

#include "absl/time/clock.h"
#include "base/curl.h"
#include "base/fork_gate.h"
#include "base/socket_address.h"
#include "base/time.h"
#include "rpki/fetch/address_rule.h"

namespace rpslsig {
namespace {

absl::StatusOr<std::vector<Number>> Resolve(const std::string& host) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* list = nullptr;
  errno = 0;
  if (const int error = getaddrinfo(host.c_str(), nullptr, &hints, &list); error != 0) {
    // Without a descriptor, glibc can give EAI_SYSTEM and yet lose the errno.
    const bool own = IsOwnFault(ErrnoError("")) || error == EAI_SYSTEM || error == EAI_MEMORY;
    const absl::Status failure =
        absl::UnavailableError(absl::StrCat("cannot resolve ", host, ": ", gai_strerror(error)));
    return own ? AsOwnFault(failure) : failure;
  }
  std::vector<Number> addresses;
  for (const addrinfo* item = list; item != nullptr; item = item->ai_next) {
    if (const auto address = AddressOf(item->ai_addr)) addresses.push_back(*address);
  }
  freeaddrinfo(list);
  return addresses;
}

// getaddrinfo takes no deadline, so it runs in a thread that can be left behind.
absl::StatusOr<std::vector<Number>> ResolveInTime(std::string host, const Transfer& transfer) {
  if (host[0] == '[') host = host.substr(1, host.size() - 2);
  if (const std::optional<Number> literal = ParseAddress(host)) return std::vector{*literal};
  std::packaged_task task([host] { return Resolve(host); });
  auto answer = task.get_future();
  std::thread(std::move(task)).detach();
  while (answer.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
    RETURN_IF_ERROR(At("resolving " + host, transfer.Check()));
  }
  return answer.get();
}

}  // namespace

absl::StatusOr<FetchOptions> FetchOptions::Parse(const std::string& https_ca,
                                                 const std::string& timeout) {
  FetchOptions options;
  ASSIGN_OR_RETURN(options.https_ca, ReadHttpsCa(https_ca));
  if (timeout.empty()) return options;
  ASSIGN_OR_RETURN(options.timeout, At("fetch-timeout", ParseDuration(timeout)));
  if (options.timeout < absl::Seconds(1) || options.timeout > absl::Minutes(30)) {
    return Invalid("fetch-timeout must be from 1s to 30m");
  }
  return options;
}

absl::StatusOr<Transfer> Transfer::Begin(const Url& url, const FetchOptions& options,
                                         std::stop_token stop, std::function<void()> on_slow) {
  RETURN_IF_ERROR(CheckPort(url, options.allow_private));
  Transfer transfer{&options, std::move(stop), absl::Now() + options.timeout, std::move(on_slow)};
  ASSIGN_OR_RETURN(std::vector<Number> resolved, ResolveInTime(url.host(), transfer));
  ASSIGN_OR_RETURN(transfer.addresses,
                   AllowedAddresses(url, std::move(resolved), options.allow_private));
  return transfer;
}

void Transfer::NoteIfSlow() const {
  if (absl::Now() > deadline - options->timeout + absl::Seconds(limits::kSilentSeconds)) on_slow();
}

absl::Status Transfer::Check() const {
  NoteIfSlow();
  const AllowFork between_steps;
  if (stop.stop_requested()) return absl::CancelledError("the fetch was cancelled");
  return absl::Now() < deadline ? absl::OkStatus() : TimedOut();
}

bool Transfer::Pause(absl::Duration length) const {
  const AllowFork waiting;
  const absl::Time end = absl::Now() + length;
  if (end + length >= deadline) return false;
  while (absl::Now() < end && !stop.stop_requested()) absl::SleepFor(absl::Milliseconds(10));
  return !stop.stop_requested();
}

absl::Status Transfer::TimedOut() const {
  return absl::DeadlineExceededError(absl::StrCat(
      "not done within the limit of ", absl::ToInt64Seconds(options->timeout), " s for a fetch"));
}

std::string UrlHost(const Number& address) {
  return address.family == Family::kIpv6 ? "[" + address.ToString() + "]" : address.ToString();
}

}  // namespace rpslsig
