#pragma once

#include <memory>
#include <vector>

#include "rpki/path_validator.h"

namespace rpslsig {

// The judged copies of one certificate, and the choice among them.
class Copies {
 public:
  // The server's copy comes first, if there is one.
  void Add(std::shared_ptr<Path> path) { paths_.push_back(std::move(path)); }

  bool empty() const { return paths_.empty(); }
  bool Has(string_view der) const;
  // Whether the last one waits for a fetch. Then no choice can be made yet.
  bool waiting() const { return !paths_.empty() && paths_.back()->pending.valid(); }

  // The newest good copy, or else the one that says most, whatever the order of the trees. It
  // stands only as long as the judgement on each of the others does. There must be one.
  std::shared_ptr<Path> TakeBest(bool first_is_servers);

 private:
  std::vector<std::shared_ptr<Path>> paths_;
};

}  // namespace rpslsig
