// The configuration file, as the library reads it.
#pragma once

#include <string>

#include "policy/config.h"
#include "policy/engine.h"

namespace rpslsig {

struct PluginSettings {
  absl::Duration deadline = absl::Seconds(10);  // irr_rpsl_submit gives up after 20.
  absl::Duration import_deadline = absl::Minutes(2);
  OnOutage on_outage = OnOutage::kPolicy;
  bool keep_signed = false;
};

struct Settings : Config {
  // Paths come out absolute, since a daemon changes its folder.
  static absl::StatusOr<Settings> Load(const std::string& path);

  std::string path;
  PluginSettings plugin;
};

}  // namespace rpslsig
