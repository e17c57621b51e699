// Publishes a dump, signed as a whole, with deltas from its earlier versions.
#pragma once

#include <functional>
#include <string>

#include "cms/signer.h"
#include "mirror/dump/index.h"

namespace rpslsig::mirror {

struct PublishOptions {
  std::string folder;
  std::string name;
  size_t deltas = 0;  // How many earlier versions get one.
  std::function<void(string_view)> warn;
};

// `dump` gives decoded text. The index is replaced in one step once all that it names is there, so
// a failure or a kill leaves the version before in force. Runs for one name take turns.
absl::StatusOr<DumpIndex> Publish(Input& dump, const cms::Signer& signer,
                                  const PublishOptions& options);

}  // namespace rpslsig::mirror
