// One client's whois connection, from its first query to its end.
#pragma once

#include <functional>
#include <memory>

#include "proxy/runtime.h"
#include "proxy/server/client.h"
#include "proxy/server/client_limits.h"

namespace rpslsig::proxy {

using CurrentRuntime = std::function<std::shared_ptr<Runtime>()>;

// Returns when the connection has ended. `address` is the client's, also behind a balancer.
void ServeWhois(whois::Socket socket, Number address, const CurrentRuntime& current,
                ClientLimits& client_limits);

}  // namespace rpslsig::proxy
