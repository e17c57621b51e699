// A trust anchor locator, however it was saved.
#include "rpki/tal.h"

#include "base/text.h"
#include "tests/fuzz/harness.h"

namespace rpslsig::fuzz_tal {

void Fuzz(string_view input) {
  const absl::StatusOr<std::string> text = DecodeText(std::string(input), "input", 1 << 16);
  if (!text.ok()) return;
  const absl::StatusOr<Tal> tal = Tal::Parse(*text, "input");
  if (!tal.ok()) {
    const string_view message = tal.status().message();
    Require(message.substr(0, 5) == "input" && Printable(message) == message);
    return;
  }
  Require(!tal->urls.empty() && tal->key_bits.size() > 256 && tal->key_id == Sha1(tal->key_bits));
  for (const Url& url : tal->urls) Require(url.scheme() != Url::Scheme::kHttp);
}

const FuzzTarget kTarget("tal", Fuzz);

}  // namespace rpslsig::fuzz_tal
