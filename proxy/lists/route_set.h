#pragma once

#include <set>
#include <string>

#include "proxy/lists/lookups.h"

namespace rpslsig::proxy {

// How prefixes come to be in a route-set (RFC 2622, 5.2 and 5.3).
struct RouteSetMakeup {
  // Reads the set, and with `recursive` those in it. A name that is no route-set gives nothing.
  static absl::StatusOr<RouteSetMakeup> Read(Lookups& lookups, string_view name, bool recursive);

  std::set<Net> named;  // By the sets themselves.
  // They find the routes that bring in the others: of member ASes, and with `member-of:`.
  std::set<Search> searches;
};

}  // namespace rpslsig::proxy
