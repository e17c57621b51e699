// What the functions of rpslsig.h share: the result types, and the way from C into C++ and back.
#pragma once

#include <optional>
#include <stdexcept>
#include <string>

#include "base/fork_gate.h"
#include "plugin/context.h"
#include "plugin/rpslsig.h"
#include "plugin/settings.h"

// NOLINTBEGIN(readability-identifier-naming): these are C's names.
struct rpslsig_text {
  std::string bytes;
};

struct rpslsig_verdict {
  rpslsig_status status;
  std::optional<std::string> reason;
  std::optional<std::string> detail;
  std::string json;
  std::string warnings;
};
// NOLINTEND(readability-identifier-naming)

namespace rpslsig {

// Thrown to leave a function of the API, and caught by Guarded.
struct Failure : std::runtime_error {
  Failure(rpslsig_code kind, const std::string& message) : runtime_error(message), code(kind) {}

  rpslsig_code code;
};

template <typename T>
T Need(absl::StatusOr<T> result, rpslsig_code code) {
  if (!result.ok()) throw Failure{code, std::string(result.status().message())};
  return *std::move(result);
}

template <typename T>
T* NotNull(T* pointer, string_view name) {
  if (pointer == nullptr) throw Failure{RPSLSIG_ERROR_ARGUMENT, absl::StrCat(name, " is NULL")};
  return pointer;
}

// Stores the exception that is being handled.
void StoreError(rpslsig_error** error) noexcept;

// The result of `work`, or zero and an error.
template <typename Work>
auto Guarded(rpslsig_error** error, Work work) noexcept -> decltype(work()) {
  const NoFork working;
  if (error != nullptr) *error = nullptr;
  try {
    return work();
  } catch (...) {
    StoreError(error);
    return {};
  }
}

// Destructors take OpenSSL's locks too.
template <typename T>
void Destroy(T* handle) noexcept {
  const NoFork working;
  delete handle;
}

string_view TextArgument(const char* text, size_t size);
Settings SettingsArgument(const char* config_path);
absl::Time DeadlineArgument(int timeout_ms);

rpslsig_verdict MakeVerdict(const Object& object, const Verdict& verdict, Context& context);

}  // namespace rpslsig
