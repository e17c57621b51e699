// The HTTP port.
#pragma once

#include <string>

#include "proxy/runtime.h"

namespace rpslsig::proxy {

// Answers one request.
void ServeStatus(whois::Socket socket, Number address, Runtime& runtime);

// In Prometheus's text format.
std::string Metrics(const Runtime& runtime);

// `question` is what was typed into the box, or empty.
std::string StatusPage(Runtime& runtime, string_view question);

// HTML that says why the objects of a prefix or an AS are kept or dropped.
std::string Explanation(Runtime& runtime, string_view question);

}  // namespace rpslsig::proxy
