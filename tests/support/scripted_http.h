#pragma once

#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "base/file.h"

namespace rpslsig {

// A web server on loopback that gives prepared answers in turn, and then hangs up on everyone.
class ScriptedHttp {
 public:
  struct Request {
    std::string head;
    std::string body;
  };

  ScriptedHttp();
  ~ScriptedHttp();

  const std::string& url() const { return url_; }
  // Each of `headers` ends in CRLF.
  void Answer(int status, string_view body, string_view headers = "");
  std::vector<Request> requests();

 private:
  void Serve(int connection);

  Descriptor listener_;
  std::string url_;
  std::mutex mutex_;
  std::vector<std::string> answers_;
  std::vector<Request> requests_;
  std::thread thread_;
};

}  // namespace rpslsig
