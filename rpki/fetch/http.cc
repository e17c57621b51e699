#include "rpki/fetch/http.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "base/curl.h"
#include "base/file.h"
#include "base/fork_gate.h"
#include "base/socket_address.h"

namespace rpslsig {
namespace {

struct Exchange {
  const Transfer& transfer;
  std::string body;
  absl::Status no_socket;
};

bool Receive(std::string& body, string_view piece) {
  if (body.size() + piece.size() > limits::kRpkiFileBytes) return false;
  // Doubling all the way would end at twice the limit, and leave as much again in freed pieces.
  if (body.size() > limits::kMegabyte / 4) body.reserve(limits::kRpkiFileBytes);
  body.append(piece.data(), piece.size());
  return true;
}

int OnProgress(void* context, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
  const AllowFork between_steps;
  const Transfer& transfer = static_cast<Exchange*>(context)->transfer;
  transfer.NoteIfSlow();
  return transfer.stop.stop_requested() ? 1 : 0;
}

// Whatever libcurl made of the host's name, it gets a socket only for an address that was checked.
curl_socket_t OnSocket(void* context, curlsocktype /*purpose*/, curl_sockaddr* peer) {
  Exchange& exchange = *static_cast<Exchange*>(context);
  const std::vector<Number>& allowed = exchange.transfer.addresses;
  if (std::find(allowed.begin(), allowed.end(), AddressOf(&peer->addr)) == allowed.end()) {
    return CURL_SOCKET_BAD;
  }
  const int fd = socket(peer->family, peer->socktype | SOCK_CLOEXEC, peer->protocol);
  if (fd < 0) exchange.no_socket = ErrnoError("cannot make a socket");
  return fd;
}

absl::Status Configure(Curl& curl, const Url& url, curl_slist* pin, Exchange& exchange) {
  const Transfer& transfer = exchange.transfer;
  curl.Prepare(url.text(), "https,http", transfer.options->https_ca,
               std::bind_front(Receive, std::ref(exchange.body)));
  curl.Set(CURLOPT_RESOLVE, pin);
  curl.Set(CURLOPT_PROXY, "");  // A proxy would resolve the name again, out of our sight.
  curl.Set(CURLOPT_TIMEOUT_MS,
           std::max<long>(absl::ToInt64Milliseconds(transfer.deadline - absl::Now()), 1));
  curl.Set(CURLOPT_MAXFILESIZE_LARGE, curl_off_t{limits::kRpkiFileBytes});
  curl.Set(CURLOPT_OPENSOCKETFUNCTION, OnSocket);
  curl.Set(CURLOPT_OPENSOCKETDATA, &exchange);
  curl.Set(CURLOPT_XFERINFOFUNCTION, OnProgress);
  curl.Set(CURLOPT_XFERINFODATA, &exchange);
  curl.Set(CURLOPT_NOPROGRESS, 0L);
  return curl.status();
}

absl::Status Failure(CURLcode code, const std::string& text, const Exchange& exchange) {
  if (code == CURLE_WRITE_ERROR || code == CURLE_FILESIZE_EXCEEDED) {
    return TooLarge("the file", limits::kRpkiFileBytes);
  }
  if (code == CURLE_ABORTED_BY_CALLBACK) return absl::CancelledError(text);
  if (code == CURLE_SSL_CACERT_BADFILE) return AsOwnFault(Invalid(text));
  if (code == CURLE_COULDNT_CONNECT) {
    return IsOwnFault(exchange.no_socket) ? exchange.no_socket : absl::UnavailableError(text);
  }
  if (code == CURLE_PARTIAL_FILE || code == CURLE_GOT_NOTHING || code == CURLE_RECV_ERROR ||
      code == CURLE_SEND_ERROR || code == CURLE_SSL_CONNECT_ERROR || code == CURLE_HTTP2_STREAM) {
    return BadAnswer(text);
  }
  if (code != CURLE_OPERATION_TIMEDOUT) return Invalid(text);
  if (absl::Now() + absl::Seconds(1) > exchange.transfer.deadline) {
    return exchange.transfer.TimedOut();
  }
  return absl::UnavailableError(
      absl::StrCat("no connection within the limit of ", limits::kConnectSeconds, " s"));
}

absl::Status Refusal(long code) {
  const std::string text = absl::StrCat("the server answered HTTP ", code);
  if (code == 429 || code == 503) return Busy(text);
  return code >= 500 ? BadAnswer(text) : Invalid(text);
}

struct Response {
  long code = 0;
  std::string body;
  std::string location;
};

absl::StatusOr<Response> Request(Curl& curl, const Url& url, const Transfer& transfer) {
  const std::string addresses = absl::StrJoin(
      transfer.addresses, ",", [](std::string* out, const Number& a) { *out += UrlHost(a); });
  CurlList pin;
  if (url.host()[0] != '[') {
    // With "+" the entry expires, so that the handle's table does not grow for ever.
    pin.reset(curl_slist_append(
        nullptr, absl::StrCat("+", url.host(), ":", url.port(), ":", addresses).c_str()));
  }
  Exchange exchange{transfer};
  absl::Status status = Configure(curl, url, pin.get(), exchange);
  if (status.ok()) {
    const CURLcode code = curl_easy_perform(curl.get());
    if (code != CURLE_OK) status = Failure(code, curl.Failure(code), exchange);
  }
  // The body goes into the memory cache as it is.
  if (exchange.body.size() < exchange.body.capacity() / 2) exchange.body.shrink_to_fit();
  Response response{curl.ResponseCode(), std::move(exchange.body)};
  const char* location = nullptr;
  curl_easy_getinfo(curl.get(), CURLINFO_REDIRECT_URL, &location);
  if (location != nullptr) response.location = location;
  curl_easy_reset(curl.get());  // Forgets the pointers to our locals, but not the connections.
  RETURN_IF_ERROR(status);
  return response;
}

}  // namespace

absl::StatusOr<std::string> HttpClient::Get(const Url& url, const Transfer& transfer) {
  if (!curl_ || !curl_->status().ok()) curl_ = std::make_shared<Curl>();
  Url next = url;
  for (int redirects = 0; redirects <= limits::kRedirects; ++redirects) {
    ASSIGN_OR_RETURN(Response response, Request(*curl_, next, transfer));
    if (response.code == 200) return std::move(response.body);
    if (response.location.empty()) return Refusal(response.code);
    ASSIGN_OR_RETURN(next, At("redirected", Url::Parse(response.location)));
    if (next.scheme() != url.scheme() || next.host() != url.host() || next.port() != url.port()) {
      return Invalid("redirected to another origin, ", next.text());
    }
  }
  return Invalid("more than the limit of ", limits::kRedirects, " redirects");
}

}  // namespace rpslsig
