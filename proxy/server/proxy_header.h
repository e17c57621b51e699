// HAProxy's PROXY protocol, versions 1 and 2. Pure.
#pragma once

#include <optional>

#include "base/numbers.h"

namespace rpslsig::proxy {

struct ProxyHeader {
  // The header that `bytes` starts with, or nothing if more bytes are needed.
  static absl::StatusOr<std::optional<ProxyHeader>> Parse(string_view bytes);

  size_t size = 0;
  std::optional<Number> client;  // None if the balancer speaks for itself, or does not know.
};

}  // namespace rpslsig::proxy
