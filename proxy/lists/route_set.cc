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
    while (!waiting_.empty()) RETURN_IF_ERROR(VisitAll(std::exchange(waiting_, {})));
    return std::move(makeup_);
  }

 private:
  void Queue(string_view name) {
    if (IsSetName(name) && seen_.insert(absl::AsciiStrToUpper(name)).second)
      waiting_.push_back(absl::AsciiStrToUpper(name));
  }

  absl::Status AskEach(const std::vector<std::string>& lines,
                       absl::FunctionRef<void(size_t, string_view)> take) {
    return lookups_.AskEach(lines, [&](size_t index, const Answer& answer) {
      if (answer.text[0] == 'F' || answer.text[0] == 'E')
        return Complaint(lines[index], answer.text);
      take(index, answer.body());
      if (seen_.size() <= limits::kSetsPerQuery) return absl::OkStatus();
      return Invalid("it has more than the limit of ", limits::kSetsPerQuery, " sets in it");
    });
  }

  // The sets of one depth are read together.
  absl::Status VisitAll(const std::vector<std::string>& names) {
    std::vector<std::string> lines;
    lines.reserve(names.size());
    for (const std::string& name : names) lines.push_back("!mroute-set," + name);
    std::vector<std::string> as_sets;
    RETURN_IF_ERROR(AskEach(lines, [&](size_t index, string_view body) {
      if (!body.empty()) return AddSet(names[index], Object(body));
      if (recursive_) as_sets.push_back("!i" + names[index] + ",1");
    }));
    return AskEach(as_sets, [&](size_t, string_view members) {
      for (const string_view word : whois::WordsOf(members)) AddOrigin(word);
    });
  }

  void AddSet(const std::string& name, const Object& set) {
    for (const Attribute& attribute : set.attributes()) {
      if (attribute.Is("mbrs-by-ref")) makeup_.searches.insert(Search::ByMembership(name));
      if (!attribute.Is("members") && !attribute.Is("mp-members")) continue;
      const std::string members = attribute.Value();
      for (const string_view word : whois::WordsOf(members)) AddMember(word);
    }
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
