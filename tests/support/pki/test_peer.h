// What a parent or a repository would say, for tests of the child's side.
#pragma once

#include <string>
#include <vector>

#include "rpki/provisioning/identity.h"
#include "tests/support/pki/test_pki.h"

namespace rpslsig {

// With the key TestPki::Key(`key`), valid from shortly before `start`.
Identity TestIdentity(int key, absl::Time start = TestPki::Day(0));

// A message as we would sign it at `time`.
std::string SignedBy(const Identity& identity, string_view xml, absl::Time time);

// From "parent" to "child".
std::string UpDownReply(string_view type, string_view payload);
std::string UpDownError(string_view status);

// A <class> with 192.0.2.0/24 and AS64496. `certificates` are DER, each at .../repo/child.cer.
std::string ClassXml(string_view name, const Issuer& issuer,
                     const std::vector<std::string>& certificates = {});

std::string PublicationReply(string_view inner);

// `text` with every `from` replaced. Throws if there is none, so that no case passes idly.
std::string Edited(string_view text, string_view from, string_view to);

}  // namespace rpslsig
