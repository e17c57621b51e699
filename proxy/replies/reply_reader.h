// Takes replies from an upstream through a filter.
#pragma once

#include <functional>
#include <string>

#include "proxy/replies/reply_filter.h"
#include "proxy/runtime.h"

namespace rpslsig::proxy {

// One for each query of a client, since its replies share one certificate-wait. Not thread-safe.
class ReplyReader {
 public:
  // Removes from the text as much as it has dealt with.
  using Sink = std::function<absl::Status(std::string&)>;

  explicit ReplyReader(Runtime& runtime)
      : runtime_(runtime), wait_left_(runtime.settings.certificate_wait) {}

  // Succeeds only if the reply was whole, and then returns the end of the filtered text, which the
  // sink has not had. It ends the lease, and does so before it waits for any certificate.
  absl::StatusOr<std::string> Run(whois::Lease& lease, ReplyFilter& filter, const Sink& sink);

  // For a filter whose text is not wanted. It reads the whole reply, and keeps the lease. If a
  // certificate must be waited for, it returns the rest of the reply for Resume; else null. Several
  // threads may call it at once.
  absl::StatusOr<std::unique_ptr<Spool>> Observe(whois::Lease& lease, ReplyFilter& filter) const;
  // The calling thread has no lease.
  absl::Status Resume(Spool& rest, ReplyFilter& filter);

  // For `-k -g`. The sink is called at least once a second, and ends the stream with an error. It
  // succeeds only if the server declined to start one.
  absl::Status RunEndless(whois::Lease& lease, ReplyFilter& filter, const Sink& sink);

 private:
  absl::StatusOr<std::unique_ptr<Spool>> Filter(whois::Lease& lease, ReplyFilter& filter,
                                                const Sink& sink, std::string& out) const;
  absl::Status FilterWaiting(Spool& rest, ReplyFilter& filter, const Sink& sink, std::string& out);
  void Account(ReplyFilter& filter) const;
  absl::Status Wait(const Pending& pending);

  Runtime& runtime_;
  absl::Duration wait_left_;
};

// Reads the rest of the body as it is, and ends the lease.
absl::Status SpoolBody(whois::Lease& lease, Spool& spool);

}  // namespace rpslsig::proxy
