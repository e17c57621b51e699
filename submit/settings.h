// The table [submit] of the configuration file. docs/configuration.md describes each key.
#pragma once

#include <string>

#include "policy/config.h"
#include "submit/address.h"

namespace rpslsig::submit {

enum class Api { kIrrd, kRipe };
enum class Carrier { kAuto, kSignature, kRemarks };

struct Settings {
  // An error if the file has no [submit].
  static absl::StatusOr<Settings> Load(const std::string& path);

  Config shared;
  std::string ca;
  std::string passphrase_file;
  RegistryAddress address;
  Api api = Api::kIrrd;
  std::string password_file;
  std::string api_key_file;
  std::string https_ca;
  absl::Duration expires = absl::Hours(30 * 24);
  std::string attributes;
  Carrier carrier = Carrier::kAuto;
  std::string state;
  absl::Duration wait = absl::Minutes(10);
};

}  // namespace rpslsig::submit
