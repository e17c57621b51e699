// The programs that an upstream may run. docs/proxy.md says how they differ. Pure.
#pragma once

#include <string>

#include "whois/query.h"

namespace rpslsig::whois {

enum class Software { kIrrd, kIrrd40, kIrrd3, kRipe, kDn42 };

// How a server introduces itself.
struct Greeting {
  // `version` is the body of the reply to `!v`. What we do not know is taken for a current IRRd.
  static Greeting FromVersion(string_view version);
  static Greeting FromBanner(string_view banner);

  ServerKind server_kind() const { return banner.empty() ? ServerKind::kIrrd : ServerKind::kRipe; }

  Software software = Software::kIrrd;
  std::string banner;
};

// Why the end of that server's reply to the search `line` could not be told from a cut; else empty.
string_view WhyUnframed(Software software, string_view line);

}  // namespace rpslsig::whois
