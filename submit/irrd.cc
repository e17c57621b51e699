// IRRd's HTTP API: `/v1/whois/` reads, and `/v1/submit/` changes.
#include "submit/json.h"
#include "submit/registry.h"

namespace rpslsig::submit {
namespace {

// IRRd mails the maintainers once for each request. With our plugin it must also fetch all of a
// request's certificates within ten seconds.
constexpr size_t kObjectsInARequest = 10;

class Irrd final : public Registry {
 public:
  absl::StatusOr<std::vector<std::string>> RoutesBeside(const ObjectName& route) override {
    return Query(absl::StrCat("-T ", route.object_class, " -x ", route.key));
  }

  std::vector<absl::StatusOr<Answer>> Put(absl::Span<const Change> changes) override {
    std::vector<absl::StatusOr<Answer>> all;
    while (all.size() < changes.size()) {
      const auto some = changes.subspan(all.size(), kObjectsInARequest);
      if (const auto answers = Submit("POST", some, Json::object()); answers.ok()) {
        all.insert(all.end(), answers->begin(), answers->end());
      } else if (some.size() == 1) {
        all.emplace_back(answers.status());
      } else {
        // One object that IRRd cannot handle must not hold up the others each day.
        for (const Change& change : some) all.push_back(SubmitOne("POST", change, Json::object()));
      }
    }
    return all;
  }

  absl::StatusOr<Answer> Delete(const Change& change, const std::string& reason) override {
    // With an empty reason, IRRd would store the object instead.
    Json request = Json::object();
    if (!reason.empty()) request["delete_reason"] = reason;
    return SubmitOne("DELETE", change, std::move(request));
  }

 private:
  absl::StatusOr<Answer> SubmitOne(const std::string& method, const Change& change, Json request) {
    ASSIGN_OR_RETURN(const auto answers, Submit(method, {&change, 1}, std::move(request)));
    return answers[0];
  }

  // `!m` cannot be given a source in the same request. A word of a query cannot be a range, but a
  // search for its first number finds all the ranges around that.
  absl::StatusOr<std::vector<std::string>> Search(const ObjectName& name) override {
    return Query(absl::StrCat("-s ", name.source, " -T ", name.object_class,
                              name.origin.empty() ? " " : " -x ",
                              name.key.substr(0, name.key.find(' '))));
  }

  absl::StatusOr<std::vector<std::string>> Query(const std::string& query) {
    ASSIGN_OR_RETURN(const HttpAnswer answer,
                     Send({.method = "GET", .url = "/v1/whois/?q=" + UrlEncoded(query)}));
    if (answer.status == 204) return std::vector<std::string>();
    if (answer.status == 400) return Invalid("the registry says: ", secrets().Shown(answer.body));
    if (answer.status != 200) return Unexpected(answer);
    auto objects = ParseIrrdObjects(answer.body);
    return objects.ok() ? std::move(objects) : Unexpected(answer, objects.status());
  }

  absl::StatusOr<std::vector<Answer>> Submit(const std::string& method,
                                             absl::Span<const Change> changes, Json request) {
    for (const Change& change : changes)
      request["objects"].push_back({{"object_text", change.text}});
    request["passwords"] = secrets().passwords;
    request["api_keys"] = secrets().api_keys;
    const std::string body = ToText(request);
    ASSIGN_OR_RETURN(const HttpAnswer answer,
                     Send({.method = method, .url = "/v1/submit/", .body = body}));
    if (answer.status != 200) return Unexpected(answer);
    auto answers = ParseIrrdReport(answer.body, changes.size());
    return answers.ok() ? std::move(answers) : Unexpected(answer, answers.status());
  }
};

}  // namespace

std::unique_ptr<Registry> NewIrrd() { return std::make_unique<Irrd>(); }

}  // namespace rpslsig::submit
