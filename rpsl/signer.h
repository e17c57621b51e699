// Signs objects (RFC 7909, 3.2).
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "rpki/finding.h"
#include "rpsl/credentials.h"
#include "rpsl/key.h"
#include "rpsl/object.h"
#include "rpsl/signature.h"
#include "rpsl/signed_names.h"

namespace rpslsig {

struct SignOptions {
  std::string attributes;  // As for SignedNames::Parse.
  bool in_remarks = false;
  Dialect dialect = Dialect::kRfc;
  std::vector<std::string> cosigners;  // URLs. Only in the draft dialect.
  // What we must hold of a route. Beside another party's signature, either part is enough.
  Coverage coverage = Coverage::kPrefix;
  bool fold = false;
};

struct Signed {
  // Why the object cannot be signed. If this is set, the other members are empty.
  std::optional<Finding> refusal;
  std::string text;
  bool settled = false;
  std::vector<std::string> warnings;  // Why the signature might not survive a registry.
  std::vector<Url> replaced;          // The certificates of our earlier signatures.
  std::optional<Url> superseded;  // One of those, if it is an earlier one for a key that we keep.
  absl::Time good_until;          // When the signature or its certificate expires.
};

// When a new signature would start and end.
struct Term {
  absl::Time time;
  std::optional<absl::Time> expires;
  bool relative = false;  // `expires` was asked for as a duration, not as a date.
};

// Thread-safe.
class Signer {
 public:
  // Fails if a signature over `names` would leave `text`, the object's or an edit of it, malformed.
  using TextCheck = absl::Status (*)(const Object& object, std::string text,
                                     const std::vector<std::string>& names);

  static absl::StatusOr<Signer> Create(std::shared_ptr<Credentials> credentials,
                                       const SignOptions& options, TextCheck check);

  // Replaces our own earlier signatures and keeps other people's. An error means that the key or
  // the CA failed, not that something is wrong with the object.
  absl::StatusOr<Signed> Sign(const Object& object, absl::Time time,
                              std::optional<absl::Time> expires) const;

  // If the object can stay as it is, until when it is good. It can if it has one signature of ours,
  // which verifies, was made with these options and is not due for renewal. That is due once half
  // its life has passed, if a new one would last longer.
  absl::StatusOr<std::optional<absl::Time>> KeptUntil(const Object& object, const Term& term) const;

  // What is doubtful in the options, or might keep all that is signed `now` from being accepted.
  std::vector<std::string> Warnings(absl::Time now) const;

 private:
  struct Draft;

  Signer(std::shared_ptr<Credentials> credentials, SignOptions options, TextCheck check)
      : credentials_(std::move(credentials)), options_(std::move(options)), check_(check) {}

  // Fails if the object is malformed.
  absl::StatusOr<Draft> Prepare(const Object& object) const;
  bool Replaces(const SignatureAttribute& signature, const Object& object) const;
  bool HasOurOptions(const SignatureAttribute& signature, const Term& term) const;
  absl::StatusOr<ResourceSet> ResourcesFor(const ObjectKey& key, bool with_others) const;

  std::shared_ptr<Credentials> credentials_;
  SignOptions options_;
  TextCheck check_;
  SignedNames names_;
  std::vector<Url> cosigners_;
};

}  // namespace rpslsig
