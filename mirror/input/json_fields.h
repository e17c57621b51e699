#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "base/status.h"

namespace rpslsig::mirror {

// The strings and unsigned integers among a JSON object's members. It builds no document, so other
// members cost no memory however they nest.
struct JsonFields {
  // A name that occurs twice is an error, since readers differ on which one counts. Objects in the
  // array named `list` become `items`.
  static absl::StatusOr<JsonFields> Parse(string_view text, string_view list = {});

  absl::StatusOr<string_view> String(const std::string& name) const;
  absl::StatusOr<uint64_t> Integer(const std::string& name) const;

  std::map<std::string, std::string> strings;
  std::map<std::string, uint64_t> integers;
  std::vector<JsonFields> items;
};

}  // namespace rpslsig::mirror
