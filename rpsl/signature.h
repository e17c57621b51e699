// The `signature` attribute (RFC 7909, 2.1).
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/time/time.h"
#include "rpki/finding.h"
#include "rpki/url.h"
#include "rpsl/object.h"

namespace rpslsig {

struct SignatureAttribute {
  // `value` is as Attribute::Value gives it.
  static std::variant<SignatureAttribute, Finding> Parse(std::string value);

  // The value up to and including `b=`, with the fields in our order.
  // With `foldable`, a long `a=` has blanks in it.
  std::string Format(bool foldable = false) const;

  // What this signature signs in `object`.
  std::string SignedBytesOf(const Object& object) const;

  Dialect dialect = Dialect::kRfc;
  std::shared_ptr<const Url> certificate;  // c
  absl::Time time;                         // t
  std::optional<absl::Time> expires;       // x
  std::vector<Url> cosigners;              // o
  std::vector<std::string> names;          // a, in lower case
  std::string signature;                   // b, decoded
  std::string head;                        // The value up to and including `b=`, as it was read.
};

// The names of a list such as `route+origin`, in lower case. None may occur twice.
absl::StatusOr<std::vector<std::string>> ParseNameList(string_view list);

}  // namespace rpslsig
