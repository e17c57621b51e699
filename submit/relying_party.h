#pragma once

#include "base/file.h"
#include "policy/config.h"

namespace rpslsig::submit {

// One who has never fetched anything. A cache would show us a failure that is over, or a file that
// others can no longer get. Each file is fetched once, so make another to look again.
class RelyingParty {
 public:
  static absl::StatusOr<RelyingParty> Open(Config config);

  // Starts the fetches, so that those of many objects go together.
  void Expect(const Object& object) const;
  Verdict Judge(const Object& object) const;

 private:
  RelyingParty(TemporaryDirectory cache, PolicyEngine engine)
      : cache_(std::move(cache)), engine_(std::move(engine)) {}

  TemporaryDirectory cache_;
  PolicyEngine engine_;  // Last, since its threads write to the cache.
};

}  // namespace rpslsig::submit
