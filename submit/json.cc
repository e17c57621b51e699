#include "submit/json.h"

#include "base/limits.h"

namespace rpslsig::submit {
namespace {

// Before a document is built, which takes many times the room of its text.
absl::Status CheckJsonLimits(string_view text) {
  int depth = 0;
  size_t values = 0;
  bool in_string = false;
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"') in_string = !in_string;
    if (in_string) {
      if (c == '\\') ++at;
      continue;
    }
    const bool opens = c == '[' || c == '{';
    if (c == ']' || c == '}') --depth;
    if (opens && ++depth > limits::kRegistryJsonDepth)
      return Invalid("is nested past the limit of ", limits::kRegistryJsonDepth, " levels");
    if ((opens || c == ',') && ++values > limits::kRegistryJsonValues)
      return Invalid("has more than the limit of ", limits::kRegistryJsonValues, " values");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Json> ParseJsonObject(string_view text) {
  RETURN_IF_ERROR(CheckJsonLimits(text));
  Json json = Json::parse(text.begin(), text.end(), nullptr, /*allow_exceptions=*/false);
  if (!json.is_object()) return Invalid("is not a JSON object");
  return absl::StatusOr<Json>(absl::in_place, std::move(json));
}

const Json& MemberOf(const Json& json, const char* name) {
  static const Json* const kNull = new Json();
  const auto found = json.find(name);
  return found == json.end() ? *kNull : *found;
}

const Json::array_t& ItemsOf(const Json& json) {
  static const auto* const kNone = new Json::array_t();
  return json.is_array() ? json.get_ref<const Json::array_t&>() : *kNone;
}

std::string TextOf(const Json& json) { return json.is_string() ? json.get<std::string>() : ""; }

std::string ToText(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace rpslsig::submit
