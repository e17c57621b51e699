// The JSON files of a CA's folder, each of which has a `format`.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/time/time.h"
#include "base/resource_set.h"

namespace rpslsig {

using CaJson = nlohmann::ordered_json;

// Gives the file to `read`, unless its format is later than `latest`. What `read` throws or returns
// becomes an error that names the file.
absl::Status ReadCaJson(const std::string& path, int latest, size_t limit,
                        absl::FunctionRef<absl::Status(const nlohmann::json&)> read);

// These members may be absent.
void PutTime(CaJson& json, const char* name, std::optional<absl::Time> time);
absl::Status GetTime(const nlohmann::json& json, const char* name, std::optional<absl::Time>& time);
absl::Status GetResources(const nlohmann::json& json, const char* name,
                          std::optional<ResourceSet>& resources);

absl::StatusOr<std::string> GetBase64(const nlohmann::json& json, const char* name);

}  // namespace rpslsig
