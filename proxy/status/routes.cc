#include "proxy/status/routes.h"

#include "proxy/status/http.h"

namespace rpslsig::proxy {
namespace {

constexpr absl::Duration kPatience = absl::Seconds(5);

HttpResponse Health(Runtime& runtime) {
  constexpr unsigned kUnavailable = 503;
  if (runtime.process.draining) return {kUnavailable, "stopping\n"};
  const std::optional<absl::Time> expires = runtime.checker->signing_expires();
  if (expires && *expires < absl::Now())
    return {kUnavailable, "the signing certificate has expired\n"};
  // A slow backup must not delay the check while another server answers.
  runtime.upstreams->Probe(whois::ConnectionPool::Until::kOneIsUp);
  if (std::ranges::none_of(runtime.upstreams->health(), &whois::Health::up))
    return {kUnavailable, "no upstream answers\n"};
  return {.body = "ok\n"};
}

HttpResponse Respond(const HttpRequest& request, Runtime& runtime) {
  if (request.method != "GET" && request.method != "HEAD") return {405, "use GET\n"};
  if (request.path == "/healthz") return Health(runtime);
  if (request.path != "/" && request.path != "/metrics")
    return {404, "there are /, /metrics and /healthz\n"};
  if (request.path == "/") {
    runtime.upstreams->Probe(whois::ConnectionPool::Until::kAllAreTried);
    return {.body = StatusPage(runtime, request.q), .type = "text/html; charset=utf-8"};
  }
  return {.body = Metrics(runtime), .type = "text/plain; version=0.0.4; charset=utf-8"};
}

}  // namespace

void ServeStatus(whois::Socket socket, Number address, Runtime& runtime) {
  ServeHttp(std::move(socket), kPatience, [&](const HttpRequest& request) {
    if (runtime.settings.clients.status_allow.Contains(Range::Of(address)))
      return Respond(request, runtime);
    return HttpResponse{403, "this address is not in status-allow\n"};
  });
}

}  // namespace rpslsig::proxy
