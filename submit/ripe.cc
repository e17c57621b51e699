// The RIPE Database's REST API. Every request is `unformatted`: otherwise the server splits lists
// into several attributes, which breaks a signature over them.
#include "absl/strings/strip.h"
#include "submit/json.h"
#include "submit/registry.h"

namespace rpslsig::submit {
namespace {

std::string RipeClassPath(const ObjectName& name) {
  return absl::StrCat("/", name.source, "/", name.object_class);
}

// The server takes the rest of the path for the key, slash and all.
std::string RipeObjectPath(const ObjectName& name) {
  return absl::StrCat(RipeClassPath(name), "/", UrlEncoded(name.key, "/:"), name.origin);
}

std::string RipeBody(const std::string& text) {
  const Object object(text);
  Json attributes = Json::array();
  for (const Attribute& attribute : object.attributes()) {
    const string_view name = attribute.text.substr(0, attribute.value_start - 1);
    const string_view value = absl::StripSuffix(attribute.text.substr(attribute.value_start), "\n");
    attributes.push_back({{"name", absl::AsciiStrToLower(name)}, {"value", std::string(value)}});
  }
  Json body;
  body["objects"]["object"][0]["attributes"]["attribute"] = std::move(attributes);
  return ToText(body);
}

class Ripe final : public Registry {
 public:
  absl::StatusOr<std::vector<std::string>> RoutesBeside(const ObjectName& route) override {
    return Get(absl::StrCat("/search?unformatted&flags=exact&flags=no-referenced&type-filter=",
                            route.object_class, "&query-string=", UrlEncoded(route.key)));
  }

  std::vector<absl::StatusOr<Answer>> Put(absl::Span<const Change> changes) override {
    std::vector<absl::StatusOr<Answer>> answers;
    for (const Change& change : changes) {
      const std::string body = RipeBody(change.text);
      const std::string path = (change.exists ? RipeObjectPath : RipeClassPath)(change.name);
      answers.push_back(Update(
          {.method = change.exists ? "PUT" : "POST", .url = path + "?unformatted", .body = body}));
    }
    return answers;
  }

  absl::StatusOr<Answer> Delete(const Change& change, const std::string& reason) override {
    return Update({.method = "DELETE",
                   .url = absl::StrCat(RipeObjectPath(change.name), "?unformatted",
                                       reason.empty() ? "" : "&reason=", UrlEncoded(reason))});
  }

 private:
  // Without `unfiltered`, the copy would lack `notify`.
  absl::StatusOr<std::vector<std::string>> Search(const ObjectName& name) override {
    return Get(RipeObjectPath(name) + "?unformatted&unfiltered");
  }

  absl::StatusOr<HttpAnswer> Ask(HttpCall call) {
    call.headers.emplace_back("Accept: application/json");
    return Send(std::move(call));
  }

  absl::StatusOr<std::vector<std::string>> Get(std::string path) {
    ASSIGN_OR_RETURN(const HttpAnswer reply, Ask({.method = "GET", .url = std::move(path)}));
    if (reply.status == 200) {
      auto objects = ParseRipeObjects(reply.body);
      return objects.ok() ? std::move(objects) : Unexpected(reply, objects.status());
    }
    const absl::StatusOr<Answer> answer = ParseRipeAnswer(reply.status, reply.body);
    if (answer.ok() && answer->kind == Answer::Kind::kNoSuchObject)
      return std::vector<std::string>();
    if (!answer.ok() || answer->words.empty()) return Unexpected(reply);
    return Invalid("the registry says: ", secrets().Shown(answer->words));
  }

  absl::StatusOr<Answer> Update(HttpCall call) {
    for (const std::string& password : secrets().passwords)
      absl::StrAppend(&call.url, "&password=", UrlEncoded(password));
    for (const std::string& key : secrets().api_keys)
      call.headers.push_back("Authorization: Basic " + key);
    ASSIGN_OR_RETURN(const HttpAnswer reply, Ask(std::move(call)));
    absl::StatusOr<Answer> answer = ParseRipeAnswer(reply.status, reply.body);
    if (!answer.ok() || (answer->kind == Answer::Kind::kRefused && answer->words.empty()))
      return Unexpected(reply);
    return answer;
  }
};

}  // namespace

std::unique_ptr<Registry> NewRipe() { return std::make_unique<Ripe>(); }

}  // namespace rpslsig::submit
