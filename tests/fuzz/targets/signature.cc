// The value of a `signature` attribute.
#include "rpsl/signature.h"

#include "base/text.h"
#include "tests/fuzz/harness.h"

namespace rpslsig::fuzz_signature {

void Fuzz(string_view input) {
  const std::string text = absl::StrCat("route: 192.0.2.0/24\norigin: AS64496\nsignature: ", input);
  const Object object(text);
  const auto parsed = SignatureAttribute::Parse(object.Find("signature")->Value());
  if (const auto* finding = std::get_if<Finding>(&parsed)) {
    Require(!finding->detail.empty() && Printable(finding->detail) == finding->detail);
    return;
  }
  const auto& first = std::get<SignatureAttribute>(parsed);
  Require(first.head.ends_with("b=") &&
          first.SignedBytesOf(object).find("b=\n") != string_view::npos);

  const auto again = SignatureAttribute::Parse(first.Format() + Base64Encode(first.signature));
  Require(std::holds_alternative<SignatureAttribute>(again));
  const auto& second = std::get<SignatureAttribute>(again);
  Require(second.dialect == first.dialect && second.names == first.names);
  Require(second.certificate->SameFile(*first.certificate));
  Require(second.cosigners.size() == first.cosigners.size());
  Require(second.signature == first.signature);
  Require(absl::ToUnixSeconds(second.time) == absl::ToUnixSeconds(first.time));
}

const FuzzTarget kTarget("signature", Fuzz);

}  // namespace rpslsig::fuzz_signature
