#include "submit/registry.h"

#include "base/curl.h"

namespace rpslsig::submit {

absl::StatusOr<std::unique_ptr<Registry>> Registry::Open(const Settings& settings) {
  std::unique_ptr<Registry> registry = settings.api == Api::kRipe ? NewRipe() : NewIrrd();
  registry->address_ = settings.address;
  ASSIGN_OR_RETURN(registry->https_ca_, ReadHttpsCa(settings.https_ca));
  ASSIGN_OR_RETURN(registry->secrets_, Secrets::Read(settings));
  return registry;
}

absl::StatusOr<std::optional<std::string>> Registry::Read(const ObjectName& name) {
  ASSIGN_OR_RETURN(std::vector<std::string> found, Search(name));
  for (std::string& text : found) {
    const absl::StatusOr<ObjectName> its = ObjectName::Of(Object(text));
    if (its.ok() && *its == name) return std::move(text);
  }
  return std::nullopt;
}

absl::StatusOr<HttpAnswer> Registry::Send(HttpCall call) {
  RETURN_IF_ERROR(silence_);
  call.url.insert(0, address_.root);
  if (!call.body.empty()) call.headers.emplace_back("Content-Type: application/json");
  call.https_ca = https_ca_;
  // A proxy would see the secrets in plain http, and has another loopback than ours.
  call.direct = address_.loopback;
  call.seconds = limits::kRegistrySeconds;
  call.reply_bytes = limits::kRegistryReplyBytes;
  absl::StatusOr<HttpAnswer> answer = call.Send();
  unanswered_ = absl::IsUnavailable(answer.status()) ? unanswered_ + 1 : 0;
  if (answer.ok()) return answer;
  absl::Status failure(
      answer.status().code(),
      absl::StrCat(address_.root, ": ", secrets_.Shown(answer.status().message())));
  if (unanswered_ == limits::kRegistryFailuresInARow) silence_ = failure;
  return failure;
}

absl::Status Registry::Unexpected(const HttpAnswer& answer, const absl::Status& why) {
  const int code = answer.status;
  const string_view advice =
      code / 100 == 3 ? "redirects are not followed, so check 'url' and the object's source"
      : code == 401 || code == 403     ? "check the password or API key"
      : code == 429 || code / 100 == 5 ? "the next run tries again"
                                       : "check 'url' and 'api'";
  return Invalid("the registry answers with HTTP status ", code, why.ok() ? "" : ", but ",
                 why.message(), "; ", advice);
}

}  // namespace rpslsig::submit
