// The holder's own files: the only text that is ever signed or submitted.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "submit/object_name.h"

namespace rpslsig::submit {

// Takes one printable line.
using Say = std::function<void(string_view)>;

// An object, or text that stands in the place of one.
struct HolderObject {
  // Whether a fault hides which of the objects that we submit it is meant to be.
  bool MayBeAny() const;

  std::string place;
  std::optional<ObjectName> name;  // There is one unless there is a fault.
  // In UTF-8 with LFs. It has no comment lines, no submission lines and no stamps of a registry.
  std::string text;
  std::optional<std::string> delete_reason;
  std::string fault;  // Why it must be left alone.
};

// In the order of the files. An object that occurs twice alike is given once.
absl::StatusOr<std::vector<HolderObject>> ReadHolderFiles(const std::vector<std::string>& paths,
                                                          const Say& warn);

}  // namespace rpslsig::submit
