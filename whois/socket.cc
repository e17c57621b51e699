#include "whois/socket.h"

#include <linux/sockios.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <re2/re2.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstring>

#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "base/socket_address.h"
#include "base/text.h"

namespace rpslsig::whois {
namespace {

constexpr size_t kFirstBufferBytes = 4096;
constexpr size_t kBulkBufferBytes = size_t{256} << 10;
constexpr int kSocketType = int{SOCK_STREAM} | SOCK_NONBLOCK | SOCK_CLOEXEC;

using Addresses = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

absl::StatusOr<Addresses> Resolve(const Endpoint& endpoint) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error =
      getaddrinfo(endpoint.host.c_str(), absl::StrCat(endpoint.port).c_str(), &hints, &found);
  if (error != 0) return absl::UnavailableError(gai_strerror(error));
  return Addresses(found, freeaddrinfo);
}

template <typename T>
void SetOption(int fd, int level, int name, T value) {
  setsockopt(fd, level, name, &value, sizeof value);
}

// The events that came, or 0 at the deadline.
int Poll(int fd, int events, absl::Time deadline) {
  pollfd entry{fd, static_cast<int16_t>(events), 0};
  while (true) {
    const absl::Duration left =
        std::clamp(deadline - absl::Now(), absl::ZeroDuration(), absl::Hours(1));
    const timespec timeout = absl::ToTimespec(left);
    if (ppoll(&entry, 1, &timeout, nullptr) > 0) return entry.revents;
    if (absl::Now() >= deadline) return 0;
  }
}

absl::Status TimedOut() { return absl::DeadlineExceededError("timed out"); }

absl::Status AwaitEvent(int fd, int events, absl::Time deadline, const std::stop_token& stop) {
  const std::stop_callback wake(stop, [fd] { shutdown(fd, SHUT_RDWR); });
  const bool ready = Poll(fd, events, deadline) != 0;
  if (stop.stop_requested()) return absl::CancelledError("stopped");
  return ready ? absl::OkStatus() : TimedOut();
}

absl::StatusOr<Socket> ConnectTo(const addrinfo& address, absl::Time deadline,
                                 const std::stop_token& stop) {
  Descriptor fd(socket(address.ai_family, kSocketType, 0));
  if (fd.get() < 0) return ErrnoError("socket");
  if (connect(fd.get(), address.ai_addr, address.ai_addrlen) != 0) {
    if (errno != EINPROGRESS) return ErrnoError("connect");
    RETURN_IF_ERROR(At("connect", AwaitEvent(fd.get(), POLLOUT, deadline, stop)));
    int error = 0;
    socklen_t size = sizeof error;
    getsockopt(fd.get(), SOL_SOCKET, SO_ERROR, &error, &size);
    errno = error;
    if (error != 0) return ErrnoError("connect");
  }
  return Socket(std::move(fd), stop);
}

}  // namespace

absl::StatusOr<Endpoint> Endpoint::Parse(string_view text) {
  static const LazyRE2 kGrammar = {R"((?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):(\d{1,5}))"};
  std::string ipv6;
  std::string host;
  int port = 0;
  if (!RE2::FullMatch({text.data(), text.size()}, *kGrammar, &ipv6, &host, &port) ||
      port > UINT16_MAX || (host.empty() && !ParseAddress(ipv6))) {
    return Invalid(Quoted(text), " is not like 192.0.2.1:43, [2001:db8::1]:43 or example.net:43");
  }
  return Endpoint{ipv6 + host, static_cast<uint16_t>(port)};
}

std::string Endpoint::ToString() const {
  return absl::StrContains(host, ':') ? absl::StrCat("[", host, "]:", port)
                                      : absl::StrCat(host, ":", port);
}

Socket::Socket(Descriptor fd, std::stop_token stop) : fd_(std::move(fd)), stop_(std::move(stop)) {
  SetOption(fd_.get(), IPPROTO_TCP, TCP_NODELAY, 1);
  SetOption(fd_.get(), SOL_SOCKET, SO_KEEPALIVE, 1);
}

absl::StatusOr<Socket> Socket::Connect(const Endpoint& endpoint, absl::Time deadline,
                                       const std::stop_token& stop) {
  ASSIGN_OR_RETURN(const Addresses addresses, Resolve(endpoint));
  for (const addrinfo* address = addresses.get();; address = address->ai_next) {
    if (address->ai_next == nullptr) return ConnectTo(*address, deadline, stop);
    // An address that swallows packets leaves time for the others.
    absl::StatusOr<Socket> socket =
        ConnectTo(*address, deadline - (deadline - absl::Now()) / 2, stop);
    if (socket.ok()) return socket;
  }
}

// The buffer starts small, and grows only for a peer that fills it.
void Socket::MakeRoom() {
  const size_t size = end_ - begin_;
  size_t wanted = std::max(capacity_, kFirstBufferBytes);
  if (filled_ && wanted < kBulkBufferBytes) wanted *= 4;
  if (size > wanted / 2) wanted *= 2;
  if (wanted > capacity_) {
    auto larger = std::make_unique_for_overwrite<char[]>(wanted);
    std::copy_n(buffer_.get() + begin_, size, larger.get());
    buffer_ = std::move(larger);
    capacity_ = wanted;
  } else if (begin_ > 0) {
    std::memmove(buffer_.get(), buffer_.get() + begin_, size);
  }
  begin_ = 0;
  end_ = size;
}

absl::Status Socket::Receive(absl::Time deadline) {
  MakeRoom();
  while (true) {
    const ssize_t size = recv(fd_.get(), buffer_.get() + end_, capacity_ - end_, 0);
    if (size >= 0) {
      end_ += size;
      filled_ = end_ == capacity_;
      ended_ = size == 0;
      return absl::OkStatus();
    }
    if (errno != EAGAIN && errno != EINTR) return ErrnoError("receive");
    RETURN_IF_ERROR(AwaitEvent(fd_.get(), POLLIN, deadline, stop_));
  }
}

absl::StatusOr<size_t> Socket::SendSome(string_view bytes) {
  const ssize_t size = send(fd_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
  if (size >= 0) return size;
  if (errno == EAGAIN || errno == EINTR) return 0;
  return ErrnoError("send");
}

absl::Status Socket::Send(string_view bytes, absl::Duration patience) {
  while (true) {
    ASSIGN_OR_RETURN(const size_t sent, SendSome(bytes));
    bytes.remove_prefix(sent);
    if (bytes.empty()) return absl::OkStatus();
    RETURN_IF_ERROR(At("send", AwaitEvent(fd_.get(), POLLOUT, absl::Now() + patience, stop_)));
  }
}

Socket::Readiness Socket::Wait(Readiness wanted, absl::Time deadline) const {
  const int events =
      Poll(fd_.get(), (wanted.read ? POLLIN : 0) | (wanted.write ? POLLOUT : 0), deadline);
  return {wanted.read && (events & ~POLLOUT) != 0, wanted.write && (events & ~POLLIN) != 0};
}

void Socket::ResetUnlessFinished() { SetOption(fd_.get(), SOL_SOCKET, SO_LINGER, linger{1, 0}); }

void Socket::Finish() {
  SetOption(fd_.get(), SOL_SOCKET, SO_LINGER, linger{0, 0});
  shutdown(fd_.get(), SHUT_WR);
  // Closing with input unread would reset the connection, and lose the end of the reply.
  const absl::Time deadline = absl::Now() + absl::Seconds(1);
  while (!ended_ && absl::Now() < deadline && Receive(deadline).ok()) Consume(unread().size());
}

void Socket::Settle() const {
  int unsent = 0;
  for (int i = 0; i < 50 && ioctl(fd_.get(), SIOCOUTQNSD, &unsent) == 0 && unsent > 0; ++i) {
    if (Poll(fd_.get(), 0, absl::Now() + absl::Milliseconds(20)) != 0) return;
  }
}

void Socket::AcknowledgeAtOnce() const { SetOption(fd_.get(), IPPROTO_TCP, TCP_QUICKACK, 1); }

absl::StatusOr<Listener> Listener::Open(const Endpoint& endpoint) {
  const std::string place = "cannot listen on " + endpoint.ToString();
  ASSIGN_OR_RETURN(const Addresses address, At(place, Resolve(endpoint)));
  Descriptor fd(socket(address->ai_family, kSocketType, 0));
  if (fd.get() < 0) return ErrnoError(place);
  SetOption(fd.get(), SOL_SOCKET, SO_REUSEADDR, 1);
  if (address->ai_family == AF_INET6) SetOption(fd.get(), IPPROTO_IPV6, IPV6_V6ONLY, 1);
  sockaddr_in6 bound{};  // The port is at the same place in both families.
  socklen_t size = sizeof bound;
  if (bind(fd.get(), address->ai_addr, address->ai_addrlen) != 0 ||
      listen(fd.get(), SOMAXCONN) != 0 ||
      getsockname(fd.get(), reinterpret_cast<sockaddr*>(&bound), &size) != 0) {
    return ErrnoError(place);
  }
  return Listener(std::move(fd), {endpoint.host, ntohs(bound.sin6_port)});
}

absl::StatusOr<Listener::Accepted> Listener::Accept(absl::Time deadline) const {
  const int events = Poll(fd_.get(), POLLIN, deadline);
  if (events == 0) return TimedOut();
  if ((events & POLLHUP) != 0) return absl::CancelledError("stopped");
  sockaddr_storage storage{};
  auto* peer = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  Descriptor fd(accept4(fd_.get(), peer, &size, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (fd.get() >= 0) return Accepted{Socket(std::move(fd)), *AddressOf(peer)};
  if (errno == EINVAL) return absl::CancelledError("stopped");
  return errno == EAGAIN ? TimedOut() : ErrnoError("accept");
}

void Listener::Stop() const { shutdown(fd_.get(), SHUT_RDWR); }

}  // namespace rpslsig::whois
