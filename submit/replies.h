// What the two APIs answer. Pure. Errors never quote a reply, which might echo a secret.
#pragma once

#include <string>
#include <vector>

#include "base/status.h"

namespace rpslsig::submit {

// What a registry made of one change.
struct Answer {
  enum class Kind { kAccepted, kRefused, kUnknownSignatureAttribute, kNoSuchObject };

  Kind kind;
  std::string words;  // Its own, as they came.
};

// The text of each object in a reply of `/v1/whois/`.
absl::StatusOr<std::vector<std::string>> ParseIrrdObjects(string_view body);
// The reply of `/v1/submit/` to that many objects.
absl::StatusOr<std::vector<Answer>> ParseIrrdReport(string_view body, size_t objects);

// The text of each object in an unformatted reply.
absl::StatusOr<std::vector<std::string>> ParseRipeObjects(string_view body);
absl::StatusOr<Answer> ParseRipeAnswer(int http_status, string_view body);

}  // namespace rpslsig::submit
