// A registry, as its HTTP API shows it.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/http_request.h"
#include "submit/object_name.h"
#include "submit/replies.h"
#include "submit/secrets.h"

namespace rpslsig::submit {

struct Change {
  ObjectName name;
  std::string text;
  bool exists;  // In the registry, when it was last read.
};

// Errors are fit to print. After one, a change may or may not have been made. Not thread-safe.
class Registry {
 public:
  // Reads the secrets, and asks nothing yet.
  static absl::StatusOr<std::unique_ptr<Registry>> Open(const Settings& settings);
  virtual ~Registry() = default;

  // Its copy of the object, if it shows one.
  absl::StatusOr<std::optional<std::string>> Read(const ObjectName& name);
  // The routes that have the prefix of `route`, in the sources that it searches by default.
  virtual absl::StatusOr<std::vector<std::string>> RoutesBeside(const ObjectName& route) = 0;

  // One for each change.
  virtual std::vector<absl::StatusOr<Answer>> Put(absl::Span<const Change> changes) = 0;
  virtual absl::StatusOr<Answer> Delete(const Change& change, const std::string& reason) = 0;

  const Secrets& secrets() const { return secrets_; }
  // Why several requests in a row got no answer. No more are made, since each could take minutes.
  const absl::Status& silence() const { return silence_; }

 protected:
  // Objects among which is the one of that name, if it exists.
  virtual absl::StatusOr<std::vector<std::string>> Search(const ObjectName& name) = 0;

  // The URL of `call` is only what follows the API's root.
  absl::StatusOr<HttpAnswer> Send(HttpCall call);
  // For a reply that the API does not give. Its body may quote the request, and is left out.
  static absl::Status Unexpected(const HttpAnswer& answer, const absl::Status& why = {});

 private:
  RegistryAddress address_;
  std::string https_ca_;
  Secrets secrets_;
  int unanswered_ = 0;
  absl::Status silence_;
};

// For Registry::Open.
std::unique_ptr<Registry> NewIrrd();
std::unique_ptr<Registry> NewRipe();

}  // namespace rpslsig::submit
