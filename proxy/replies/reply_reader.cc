#include "proxy/replies/reply_reader.h"

#include "base/log.h"

namespace rpslsig::proxy {

absl::Status SpoolBody(whois::Lease& lease, Spool& spool) {
  while (true) {
    RETURN_IF_ERROR(spool.Append(lease->body()));
    lease->Consume(lease->body().size());
    if (lease->whole()) break;
    RETURN_IF_ERROR(lease.Blame(lease->Receive()));
  }
  lease.Release();
  return absl::OkStatus();
}

absl::StatusOr<std::string> ReplyReader::Run(whois::Lease& lease, ReplyFilter& filter,
                                             const Sink& sink) {
  std::string out;
  const absl::Status status = Filter(lease, filter, sink, out);
  lease.Release();
  Account(filter);
  RETURN_IF_ERROR(status);
  RETURN_IF_ERROR(lease.Blame(filter.Finish(out)));
  return out;
}

absl::Status ReplyReader::Filter(whois::Lease& lease, ReplyFilter& filter, const Sink& sink,
                                 std::string& out) {
  while (true) {
    ASSIGN_OR_RETURN(const ReplyFilter::Progress progress,
                     filter.Feed(lease->body(), lease->whole(), runtime_.checker->Now(), out));
    lease->Consume(progress.consumed);
    if (progress.pending.valid()) return FilterWaiting(lease, filter, sink, out);
    if (lease->whole()) return absl::OkStatus();
    RETURN_IF_ERROR(sink(out));
    RETURN_IF_ERROR(lease.Blame(lease->Receive()));
  }
}

// Strangers choose where certificates lie, so waiting for one must not hold up a connection.
absl::Status ReplyReader::FilterWaiting(whois::Lease& lease, ReplyFilter& filter, const Sink& sink,
                                        std::string& out) {
  Spool rest(runtime_.process.spool);
  RETURN_IF_ERROR(SpoolBody(lease, rest));
  const Moment now = runtime_.checker->Now();
  std::string text;
  while (true) {
    ASSIGN_OR_RETURN(const ReplyFilter::Progress progress,
                     filter.Feed(text, rest.empty(), now, out));
    text.erase(0, progress.consumed);
    if (progress.pending.valid()) {
      RETURN_IF_ERROR(Wait(progress.pending));
      continue;
    }
    if (rest.empty()) return absl::OkStatus();
    RETURN_IF_ERROR(sink(out));
    ASSIGN_OR_RETURN(const string_view piece, rest.Peek());
    absl::StrAppend(&text, piece);
    rest.Consume(piece.size());
  }
}

absl::Status ReplyReader::RunEndless(whois::Lease& lease, ReplyFilter& filter, const Sink& sink) {
  std::string out;
  Moment now = runtime_.checker->Now();
  while (true) {
    ASSIGN_OR_RETURN(const ReplyFilter::Progress progress,
                     filter.Feed(lease->body(), false, now, out));
    lease->Consume(progress.consumed);
    Account(filter);
    RETURN_IF_ERROR(sink(out));
    if (progress.consumed > 0) wait_left_ = runtime_.settings.certificate_wait;
    if (progress.pending.valid()) {
      RETURN_IF_ERROR(Wait(progress.pending));
      continue;
    }
    if (lease->whole()) {
      if (!filter.started_stream()) return absl::OkStatus();
      return lease.Blame(absl::UnavailableError("it ended an endless NRTM stream"));
    }
    const absl::Status status = lease->Receive(absl::Seconds(1));
    if (!absl::IsDeadlineExceeded(status)) RETURN_IF_ERROR(lease.Blame(status));
    now = runtime_.checker->Now();
  }
}

void ReplyReader::Account(ReplyFilter& filter) {
  runtime_.process.stats.Add(filter.TakeCounts());
  if (const std::string what = filter.TakeLeftOut(); !what.empty()) Log("left out ", what);
}

absl::Status ReplyReader::Wait(const Pending& pending) {
  const absl::Time deadline = absl::Now() + wait_left_;
  const bool ready = WaitFor(pending, deadline);
  wait_left_ = deadline - absl::Now();
  if (ready) return absl::OkStatus();
  return absl::DeadlineExceededError("certificates are still being fetched after certificate-wait");
}

}  // namespace rpslsig::proxy
