// TCP with deadlines. Each connection has a thread of its own, which may wait.
#pragma once

#include <memory>
#include <stop_token>
#include <string>

#include "absl/time/time.h"
#include "base/file.h"
#include "base/numbers.h"

namespace rpslsig::whois {

struct Endpoint {
  // `host:port` or `[IPv6]:port`.
  static absl::StatusOr<Endpoint> Parse(string_view text);
  std::string ToString() const;
  bool operator==(const Endpoint&) const = default;

  std::string host;
  uint16_t port = 0;
};

// A connection, and the bytes received on it that are not yet consumed. Not thread-safe. A passed
// deadline gives kDeadlineExceeded.
class Socket {
 public:
  struct Readiness {
    bool read = false;
    bool write = false;
  };

  // A request to `stop` ends the present wait and all later ones, with kCancelled.
  explicit Socket(Descriptor fd, std::stop_token stop = {});
  static absl::StatusOr<Socket> Connect(const Endpoint& endpoint, absl::Time deadline,
                                        const std::stop_token& stop = {});

  // Valid until the next Receive.
  string_view unread() const { return {buffer_.get() + begin_, end_ - begin_}; }
  void Consume(size_t size) { begin_ += size; }
  // Adds to unread(), or sets ended().
  absl::Status Receive(absl::Time deadline);
  bool ended() const { return ended_; }

  // Sends what can be sent at once, and returns how much that was.
  absl::StatusOr<size_t> SendSome(string_view bytes);
  // Fails if the peer takes nothing for `patience`.
  absl::Status Send(string_view bytes, absl::Duration patience);

  // What became possible by the deadline. A failed connection counts as ready.
  Readiness Wait(Readiness wanted, absl::Time deadline) const;

  // From now on the peer sees a reset, even if this process dies, unless Finish is called.
  void ResetUnlessFinished();
  // Ends the connection in good order.
  void Finish();
  // Gives bytes under way a moment to leave, since a reset discards them.
  void Settle() const;

  // Hands the descriptor to a library, which closes it.
  int Release() { return fd_.Release(); }

  // For servers that wait for an acknowledgement before they send the end of a reply.
  void AcknowledgeAtOnce() const;

 private:
  void MakeRoom();

  Descriptor fd_;
  std::stop_token stop_;
  std::unique_ptr<char[]> buffer_;
  size_t capacity_ = 0;
  size_t begin_ = 0;
  size_t end_ = 0;
  bool filled_ = false;  // The last Receive used all the room.
  bool ended_ = false;
};

class Listener {
 public:
  struct Accepted {
    Socket socket;
    Number peer;
  };

  // Port 0 takes a free one.
  static absl::StatusOr<Listener> Open(const Endpoint& endpoint);

  const Endpoint& endpoint() const { return endpoint_; }

  // kCancelled after Stop. Every other error is a passing one.
  absl::StatusOr<Accepted> Accept(absl::Time deadline) const;
  // May be called from any thread.
  void Stop() const;

 private:
  Listener(Descriptor fd, Endpoint endpoint) : fd_(std::move(fd)), endpoint_(std::move(endpoint)) {}

  Descriptor fd_;
  Endpoint endpoint_;
};

}  // namespace rpslsig::whois
