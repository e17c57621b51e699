#pragma once

#include <string>
#include <vector>

#include "rpki/file_source.h"

namespace rpslsig {

// Read-only folders of the shape `host/path`. Thread-safe.
class Trees {
 public:
  explicit Trees(std::vector<std::string> folders);

  // As FileSource::InTrees and FileSource::AmongAnchors.
  std::vector<Lookup> Find(const Url& url, absl::Time wall) const;
  std::vector<Lookup> FindAnchors(const Url& url, absl::Time wall) const;

  bool has_rpki_client_cache() const { return has_rpki_client_cache_; }

 private:
  std::vector<std::string> folders_;
  bool has_rpki_client_cache_;
};

}  // namespace rpslsig
