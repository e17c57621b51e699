// One connection to an upstream, and the reply being read from it.
#pragma once

#include <set>
#include <string>

#include "whois/framer.h"
#include "whois/socket.h"

namespace rpslsig::whois {

// What IRRd remembers for a connection. Clients share connections, so the proxy keeps it for them.
struct Selection {
  // After the `!s`, `!e` or `!f` command `line` has succeeded.
  Selection After(string_view line) const;
  // Whether commands can turn this into `other`.
  bool CanBecome(const Selection& other) const;
  std::string Key() const;
  bool operator==(const Selection&) const = default;

  std::string sources;               // Empty for the server's default.
  std::string excluded;              // The sets of `!e`.
  std::set<std::string> unfiltered;  // The `!f` commands.
};

// Not thread-safe. `timeout` is for how long the server may be silent.
class Connection {
 public:
  Connection(Socket socket, absl::Duration timeout)
      : socket_(std::move(socket)), timeout_(timeout) {}

  // Reads the paragraph with which RIPE whois greets.
  absl::StatusOr<std::string> ReadBanner();
  // Asks for the version, and returns the banner if one comes instead.
  absl::StatusOr<std::string> Identify();

  // Gives an IRRd connection that selection.
  absl::Status Select(const Selection& selection);

  // Sends a query, and waits for the start of the reply.
  absl::Status Begin(string_view line, Framing framing);
  const Head& head() const { return head_; }

  // The part of the body that has arrived and is not yet consumed. Valid until the next Receive.
  string_view body() const { return socket_.unread().substr(0, extent_.body); }
  // Whether body() reaches to the end of the reply.
  bool whole() const { return extent_.whole; }
  void Consume(size_t size);
  absl::Status Receive() { return Receive(timeout_); }
  absl::Status Receive(absl::Duration timeout);
  // kAborted if it is past the limit, which is not the server's fault.
  absl::StatusOr<std::string> ReadBody(size_t limit);

  // Ends the reply, and returns whether the connection is fit for another query.
  bool Recycle();
  // Whether the server has closed it or spoken out of turn.
  bool IsStale() const;

  const Selection& selection() const { return selection_; }

 private:
  absl::Status ReceiveMore();
  absl::Status Command(string_view line);
  absl::Status Rescan();

  Socket socket_;
  absl::Duration timeout_;
  Selection selection_;
  bool persistent_ = false;  // `!!` has been sent.

  Head head_;
  Framer framer_{Framing::kCounted};
  Framer::Extent extent_;
};

}  // namespace rpslsig::whois
