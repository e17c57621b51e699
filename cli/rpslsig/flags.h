// Flags that several commands share.
#pragma once

#include <optional>
#include <string>

#include "base/passphrase.h"
#include "base/text.h"
#include "base/time.h"
#include "cli/command.h"
#include "rpki/trust.h"

namespace rpslsig::cli {

void AddTrustFlags(Command command, TrustSettings& settings);
Option AddCoverageFlag(Command command, std::string& coverage);
void AddFormatFlag(Command command, std::string& format);

void AddResourcesFlag(Command command, std::vector<std::string>& lists);
absl::StatusOr<ResourceSet> ParseResources(const std::vector<std::string>& lists);

Option AddCaOfflineFlag(Command command, bool& offline);

void AddPassphraseFlag(Command command, std::string& file);
Passphrase PassphraseFrom(const std::string& file);

// The value of `--expires`, a time or a duration after `start`; nothing if it is empty.
absl::StatusOr<std::optional<absl::Time>> ParseExpires(const std::string& text, absl::Time start);

// A line on standard error that starts with "warning: ".
void Warn(string_view text);

}  // namespace rpslsig::cli
