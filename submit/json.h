// Reading JSON of an unknown shape without exceptions.
#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "base/status.h"

namespace rpslsig::submit {

using Json = nlohmann::json;

// The text must be a JSON object within the limits on depth and on values. Errors do not quote it.
absl::StatusOr<Json> ParseJsonObject(string_view text);

// Each gives null or an empty value where `json` is of another kind, or lacks the member.
const Json& MemberOf(const Json& json, const char* name);
const Json::array_t& ItemsOf(const Json& json);
std::string TextOf(const Json& json);

// Bytes that are not UTF-8 become U+FFFD.
std::string ToText(const Json& json, int indent = -1);

}  // namespace rpslsig::submit
