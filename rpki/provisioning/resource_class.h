// The <class> element of RFC 6492, 3.3.2.
#pragma once

#include <string>

#include "rpki/provisioning/up_down.h"
#include "rpki/provisioning/xml.h"

namespace rpslsig {

// A certificate that is of no use fails nothing, and is named in `ignored`. A class that cannot be
// read does fail: left out, it would look as if the parent had taken its resources away.
absl::StatusOr<ResourceClass> ReadResourceClass(const XmlElement& element);

// The attributes that ask for just `resources`. Each is there, since a missing one asks for all.
XmlAttributes RequestedResources(const ResourceSet& resources);

}  // namespace rpslsig
