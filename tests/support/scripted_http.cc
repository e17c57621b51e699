#include "tests/support/scripted_http.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include <cstdlib>

#include "tests/support/check.h"

namespace rpslsig {

ScriptedHttp::ScriptedHttp() : listener_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  setenv("no_proxy", "*", 1);
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  if (bind(listener_.get(), generic, size) != 0 || listen(listener_.get(), 4) != 0 ||
      getsockname(listener_.get(), generic, &size) != 0) {
    Must(ErrnoError("listening on loopback"));
  }
  url_ = absl::StrCat("http://127.0.0.1:", ntohs(address.sin_port), "/service");
  thread_ = std::thread([this] {
    for (int fd = 0; (fd = accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)) >= 0;) {
      Serve(Descriptor(fd).get());
    }
  });
}

ScriptedHttp::~ScriptedHttp() {
  shutdown(listener_.get(), SHUT_RDWR);
  thread_.join();
}

void ScriptedHttp::Answer(int status, string_view body, string_view headers) {
  const std::lock_guard lock(mutex_);
  answers_.push_back(absl::StrCat("HTTP/1.0 ", status, " \r\nContent-Length: ", body.size(), "\r\n",
                                  headers, "\r\n", body));
}

std::vector<ScriptedHttp::Request> ScriptedHttp::requests() {
  const std::lock_guard lock(mutex_);
  return requests_;
}

void ScriptedHttp::Serve(int connection) {
  Request request;
  for (char c = 0; !request.head.ends_with("\r\n\r\n"); request.head += c) {
    if (recv(connection, &c, 1, 0) != 1) return;
  }
  const std::string length = "Content-Length: ";
  if (const size_t at = request.head.find(length); at != std::string::npos) {
    request.body.resize(std::stoul(request.head.substr(at + length.size())));
  }
  if (!request.body.empty())
    recv(connection, request.body.data(), request.body.size(), MSG_WAITALL);
  const std::lock_guard lock(mutex_);
  requests_.push_back(std::move(request));
  if (answers_.empty()) return;
  send(connection, answers_.front().data(), answers_.front().size(), MSG_NOSIGNAL);
  answers_.erase(answers_.begin());
}

}  // namespace rpslsig
