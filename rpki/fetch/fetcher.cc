#include "rpki/fetch/fetcher.h"

#include <csignal>
#include <optional>

#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "base/fork_gate.h"
#include "base/pem.h"
#include "rpki/fetch/rsync.h"

namespace rpslsig {
namespace {

constexpr int kTimeoutsUntilDown = 3;
constexpr absl::Duration kFirstPause = absl::Milliseconds(50);
constexpr absl::Duration kLongestPause = absl::Seconds(1);

// A maintenance page or half a file must count as an outage, not replace a good copy.
bool LooksLikeRpkiFile(string_view bytes) {
  return IsDer(bytes) ||
         (absl::StartsWith(bytes, "\x30\x80") && absl::EndsWith(bytes, string_view("\0\0", 2)));
}

// From half of `pause` to all of it, so that those who were turned away together come back apart.
absl::Duration Jittered(absl::Duration pause) {
  return pause / 2 + pause * (absl::ToUnixMicros(absl::Now()) % 101) / 200;
}

}  // namespace

Fetcher::Fetcher(FetchOptions options, absl::Duration rest, std::string scratch, Deliver deliver)
    : options_(std::move(options)),
      rest_(rest),
      scratch_(std::move(scratch)),
      deliver_(std::move(deliver)) {}

Fetcher::~Fetcher() {
  for (std::jthread& worker : workers_) worker.request_stop();
  const AllowFork waiting;
  workers_.clear();
}

Fetcher::Progress Fetcher::Start(const Url& url, const std::function<bool()>& needed) {
  const std::lock_guard lock(mutex_);
  if (const auto job = jobs_.find(url.text()); job != jobs_.end()) return job->second.progress;
  if (!needed()) return {};

  Host& host = hosts_[url.host()];
  const std::string group(url.scheme() == Url::Scheme::kRsync ? url.directory() : url.text());
  std::deque<Url>& waiting = host.groups[group];
  if (waiting.empty()) host.order.push_back(group);
  waiting.push_back(url);
  Offer(url.host(), host);

  // Enough workers for each busy host to reach its cap.
  if (workers_.size() <
      std::min<size_t>(
          {limits::kFetchesAtOnce, hosts_.size() * limits::kFetchesPerHost, jobs_.size() + 1})) {
    workers_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
  }
  Job& job = jobs_[url.text()];
  job.host = url.host();
  job.progress.busy = host.busy;
  return job.progress;
}

void Fetcher::Offer(const std::string& name, Host& host) {
  if (host.ready || host.order.empty() || host.running >= limits::kFetchesPerHost ||
      host.backing_off > 0) {
    return;
  }
  host.ready = true;
  ready_.push_back(name);
  wake_.notify_one();
}

void Fetcher::Work(const std::stop_token& stop) {
  // A server that hangs up must not end a program that has us as a library.
  sigset_t broken_pipe;
  sigemptyset(&broken_pipe);
  sigaddset(&broken_pipe, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &broken_pipe, nullptr);

  std::optional<HttpClient> http(std::in_place);
  std::unique_lock lock(mutex_);
  while (wake_.wait(lock, stop, [&] { return !ready_.empty(); }) && !stop.stop_requested()) {
    const std::vector<Url> urls = Take();
    lock.unlock();
    {
      const NoFork working;
      Attempt(urls, *http, stop);
    }
    lock.lock();
    Finish(urls);
  }
  lock.unlock();
  const NoFork closing;
  http.reset();
}

std::vector<Url> Fetcher::Take() {
  const std::string name = std::move(ready_.front());
  ready_.pop_front();
  Host& host = hosts_[name];
  const std::string group = std::move(host.order.front());
  host.order.pop_front();

  std::deque<Url>& waiting = host.groups[group];
  std::vector<Url> urls;
  for (; !waiting.empty() && urls.size() < limits::kFilesPerRsyncCall; waiting.pop_front()) {
    urls.push_back(std::move(waiting.front()));
  }
  if (waiting.empty()) {
    host.groups.erase(group);
  } else {
    host.order.push_back(group);
  }
  ++host.running;
  host.ready = false;
  Offer(name, host);
  if (!ready_.empty()) wake_.notify_one();
  return urls;
}

void Fetcher::Finish(const std::vector<Url>& urls) {
  for (const Url& url : urls) jobs_.extract(url.text()).mapped().news.set_value();
  const std::string& name = urls[0].host();
  Host& host = hosts_[name];
  --host.running;
  if (host.backing_off == 0) host.busy = absl::OkStatus();
  Offer(name, host);
  if (host.running == 0 && host.order.empty()) hosts_.erase(name);
}

void Fetcher::Attempt(const std::vector<Url>& urls, HttpClient& http, const std::stop_token& stop) {
  const std::string server =
      absl::StrCat(static_cast<int>(urls[0].scheme()), " ", urls[0].authority());
  std::shared_ptr<const Health> before = health_.Find(server);
  if (before && !before->down.ok() && absl::Now() < before->since + rest_) {
    for (const Url& url : urls) deliver_(url, At("its server has just failed", before->down));
    return;
  }
  absl::Status status;  // The first file's, unless some file arrives.
  bool any = false;
  const auto deliver = [&](const Url& url, absl::StatusOr<std::string> result) {
    if (!std::exchange(any, true) || result.ok()) status = result.status();
    if (!stop.stop_requested()) deliver_(url, std::move(result));
  };
  const auto on_slow = [&] {
    AnnounceBusy(urls[0].host(),
                 Busy(absl::StrCat("no answer after ", limits::kSilentSeconds, " s")));
  };
  if (const absl::StatusOr<Transfer> transfer = Transfer::Begin(urls[0], options_, stop, on_slow);
      transfer.ok()) {
    Download(urls, http, *transfer, deliver);
  } else {
    for (const Url& url : urls) deliver(url, transfer.status());
  }

  Health health{.since = absl::Now()};
  before = health_.Find(server);
  if (absl::IsDeadlineExceeded(status) || IsBusy(status)) {
    health.timeouts = 1 + (before ? before->timeouts : 0);
  }
  if (absl::IsUnavailable(status) || health.timeouts >= kTimeoutsUntilDown) health.down = status;
  health_.Put(server, std::make_shared<Health>(health), sizeof health + status.message().size());
}

void Fetcher::Download(std::vector<Url> urls, HttpClient& http, const Transfer& transfer,
                       const Deliver& deliver) {
  const std::string host = urls[0].host();
  const absl::Time start = absl::Now();
  bool backing_off = false;
  bool had_bad_answer = false;
  for (absl::Duration pause = kFirstPause;; pause = std::min(2 * pause, kLongestPause)) {
    std::vector<Url> again;
    absl::Status failure;
    const auto sort = [&](const Url& url, absl::StatusOr<std::string> result) {
      if (result.ok() && !LooksLikeRpkiFile(*result)) {
        result = BadAnswer("what the server sent is not a whole ASN.1 file");
      }
      if (IsBusy(result.status()) || (IsBadAnswer(result.status()) && !had_bad_answer)) {
        again.push_back(url);
        failure = result.status();
      } else {
        deliver(url, std::move(result));
      }
    };
    if (urls[0].scheme() == Url::Scheme::kRsync) {
      RsyncFiles(urls, transfer, scratch_, sort);
    } else {
      sort(urls[0], http.Get(urls[0], transfer));
    }
    urls = std::move(again);
    if (urls.empty()) break;
    if (!IsBusy(failure)) {
      had_bad_answer = true;
      pause = kFirstPause;
    } else if (!std::exchange(backing_off, true)) {
      CountBackingOff(host, 1);
    } else if (absl::Now() >= start + absl::Seconds(limits::kBusySeconds)) {
      AnnounceBusy(host, failure);
    }
    if (transfer.Pause(Jittered(pause))) continue;
    for (const Url& url : urls) deliver(url, failure);
    break;
  }
  if (backing_off) CountBackingOff(host, -1);
}

void Fetcher::CountBackingOff(const std::string& name, int change) {
  const std::lock_guard lock(mutex_);
  Host& host = hosts_[name];
  host.backing_off += change;
  if (host.backing_off == 0) host.busy = absl::OkStatus();
}

void Fetcher::AnnounceBusy(const std::string& name, const absl::Status& busy) {
  const std::lock_guard lock(mutex_);
  if (!std::exchange(hosts_[name].busy, busy).ok()) return;
  for (auto& [url, job] : jobs_) {
    if (job.host != name || !job.progress.busy.ok()) continue;
    std::exchange(job.news, {}).set_value();
    job.progress = {job.news.get_future().share(), busy};
  }
}

}  // namespace rpslsig
