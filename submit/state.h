// What one configuration has signed for one registry. docs/formats.md describes the file.
#pragma once

#include <map>
#include <set>
#include <string>

#include "base/file.h"

namespace rpslsig::submit {

struct Submission {
  std::string digest;  // Of the holder's text.
  std::string text;    // That text with our signature; empty for a set.
  // The serials of all that we issued for the object and that the registry might still show.
  std::set<std::string> certificates;
  bool delivered = false;  // `text` has been read back.
  bool told = false;       // The holder has heard that the object is no longer in the files.
};

// Not thread-safe.
class State {
 public:
  // A missing file is an empty state. Unless `read_only`, this waits for other runs to end, and
  // keeps them out while it lives.
  static absl::StatusOr<State> Open(const std::string& path, const std::string& registry,
                                    bool read_only);

  // Replaces the file atomically and durably, if anything has changed or `even_unchanged`.
  absl::Status Save(bool even_unchanged = false);

  std::map<std::string, Submission> objects;  // By ObjectName::ToString.
  // Certificates that were seen to be replaced. They stay here until their revocation is published.
  std::set<std::string> replaced;
  bool refuses_signature = false;

 private:
  State(std::string path, std::string registry)
      : path_(std::move(path)), registry_(std::move(registry)) {}

  absl::Status Parse(string_view text);
  std::string Format() const;

  std::string path_;
  std::string registry_;
  std::string saved_;
  Descriptor lock_;
};

}  // namespace rpslsig::submit
