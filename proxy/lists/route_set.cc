#include "proxy/lists/route_set.h"

namespace rpslsig::proxy {
namespace {

// A name from a stranger's object goes into a query only if it is this plain.
bool IsSetName(string_view word) {
  return whois::IsName(word) && !absl::StrContains(word, '^') &&
         word.size() <= limits::kQueryBytes / 2;
}

class Walk {
 public:
  Walk(Lookups& lookups, bool recursive) : lookups_(lookups), recursive_(recursive) {}

  absl::StatusOr<RouteSetMakeup> From(string_view root) {
    Queue(root);
    while (!waiting_.empty()) {
      if (seen_.size() > limits::kSetsPerQuery)
        return Invalid("it has more than the limit of ", limits::kSetsPerQuery, " sets in it");
      const std::string name = std::move(waiting_.back());
      waiting_.pop_back();
      RETURN_IF_ERROR(Visit(name));
    }
    return std::move(makeup_);
  }

 private:
  void Queue(string_view name) {
    if (IsSetName(name) && seen_.insert(absl::AsciiStrToUpper(name)).second)
      waiting_.push_back(absl::AsciiStrToUpper(name));
  }

  absl::StatusOr<std::shared_ptr<const Answer>> Ask(const std::string& line) {
    ASSIGN_OR_RETURN(auto answer, lookups_.Ask(line, Lookups::Age::kFresh));
    if (answer->text[0] != 'F' && answer->text[0] != 'E') return answer;
    return Complaint(line, answer->text);
  }

  absl::Status Visit(const std::string& name) {
    ASSIGN_OR_RETURN(const auto answer, Ask("!mroute-set," + name));
    if (answer->body().empty()) {
      if (!recursive_) return absl::OkStatus();
      ASSIGN_OR_RETURN(const auto members, Ask("!i" + name + ",1"));
      for (const string_view word : whois::WordsOf(members->body())) AddOrigin(word);
      return absl::OkStatus();
    }
    const Object set(answer->body());
    for (const Attribute& attribute : set.attributes()) {
      if (attribute.Is("mbrs-by-ref"))
        makeup_.searches.insert(Search{"-T route,route6 -i member-of " + name});
      if (!attribute.Is("members") && !attribute.Is("mp-members")) continue;
      const std::string members = attribute.Value();
      for (const string_view word : whois::WordsOf(members)) AddMember(word);
    }
    return absl::OkStatus();
  }

  void AddMember(string_view word) {
    if (const std::optional<NetRange> range = NetRange::Parse(word)) {
      if (range->single()) makeup_.named.insert(range->net);
    } else if (recursive_ && !AddOrigin(word)) {
      Queue(word);
    }
  }

  bool AddOrigin(string_view word) {
    const std::optional<Number> origin = ParseAsNumber(word);
    if (origin) makeup_.searches.insert(Search::ByOrigin(*origin, std::nullopt));
    return origin.has_value();
  }

  Lookups& lookups_;
  const bool recursive_;
  std::set<std::string> seen_;
  std::vector<std::string> waiting_;
  RouteSetMakeup makeup_;
};

}  // namespace

absl::StatusOr<RouteSetMakeup> RouteSetMakeup::Read(Lookups& lookups, string_view name,
                                                    bool recursive) {
  return Walk(lookups, recursive).From(name);
}

}  // namespace rpslsig::proxy
