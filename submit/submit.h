// Keeps a registry equal to a holder's files, and the signatures in it valid. docs/submit.md gives
// the order of the work, and why a kill at any point does no harm.
#pragma once

#include <string>
#include <vector>

#include "submit/holder_files.h"
#include "submit/settings.h"

namespace rpslsig::submit {

struct Request {
  std::vector<std::string> files;
  bool dry_run = false;  // Changes nothing in the registry, the CA or the state.
  Say note;
  Say warn;
};

struct Report {
  std::vector<std::string> lines;  // One for each object, printable.
  bool needs_attention = false;
  absl::Status failure;  // What cut the work short. The lines hold all the same.
};

// An error means that the work did not begin.
absl::StatusOr<Report> Submit(const Settings& settings, Request request);

// Reads all that Submit needs but the objects. It changes nothing and asks no server.
absl::Status CheckSettings(const Settings& settings);

}  // namespace rpslsig::submit
