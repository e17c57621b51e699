#pragma once

#include <memory>
#include <string>

#include "rpsl/signer.h"
#include "submit/settings.h"

namespace rpslsig::submit {

// Signs as the settings say, with a certificate for each object.
struct Signing {
  // With `dry_run`, Signer::Sign gives kCancelled where it would issue a certificate.
  static absl::StatusOr<Signing> Open(const Settings& settings,
                                      const std::shared_ptr<const Authority>& ca, bool dry_run);

  Signer signer;
  Term term;
};

// Of an object's text in the holder's files, for the state.
std::string DigestOf(string_view text);

}  // namespace rpslsig::submit
