// A parent's or a repository's set-up response, however it was saved.
#include "absl/strings/match.h"
#include "base/input.h"
#include "base/text.h"
#include "rpki/provisioning/identity.h"
#include "rpki/provisioning/setup.h"
#include "rpki/url.h"
#include "tests/fuzz/harness.h"

namespace rpslsig::fuzz_setup_xml {

template <typename Response>
bool IsUsable(const absl::StatusOr<Response>& response) {
  if (!response.ok()) {
    const string_view message = response.status().message();
    Require(absl::StartsWith(message, "input:") && Printable(message) == message);
    return false;
  }
  const std::string& url = response->peer.service_url;
  Require(absl::StartsWithIgnoreCase(url, "http://") ||
          absl::StartsWithIgnoreCase(url, "https://"));
  Require(Printable(url) == url && IdentityExpiry(response->peer.identity).ok());
  return true;
}

void Fuzz(string_view input) {
  const std::string text =
      DecodeText(std::string(input), "input", 1 << 16).value_or(std::string(input));
  const absl::StatusOr<ParentResponse> parent = ParentResponse::Parse(text, "input");
  if (IsUsable(parent)) Require(!parent->child_handle.empty() && !parent->parent_handle.empty());
  const absl::StatusOr<RepositoryResponse> repository = RepositoryResponse::Parse(text, "input");
  if (!IsUsable(repository)) return;
  const Url file = Must(Url::Parse(repository->sia_base + "x"));
  Require(!parent.ok() && file.scheme() == Url::Scheme::kRsync);
  Require(file.directory() == repository->sia_base);
  Require(repository->notification_url.empty() || Url::Parse(repository->notification_url).ok());
}

const FuzzTarget kTarget("setup_xml", Fuzz);

}  // namespace rpslsig::fuzz_setup_xml
