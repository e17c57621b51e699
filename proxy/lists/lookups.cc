#include "proxy/lists/lookups.h"

#include <re2/re2.h>

#include "absl/strings/str_split.h"
#include "base/text.h"

namespace rpslsig::proxy {
namespace {

// IRRd takes keys that we do not, such as one with a comma or a wide space after it.
void GuessPrefixes(const Outcome& outcome, Routes& found) {
  static const LazyRE2 kPadded = {R"([^[:alnum:]:]*([[:xdigit:]:./]+)[^[:alnum:]]*)", RE2::Latin1};
  for (const Attribute& attribute : outcome.object.attributes()) {
    if (!attribute.Is("route") && !attribute.Is("route6")) continue;
    std::string word;
    RE2::FullMatch(attribute.Value(), *kPadded, &word);
    if (const std::optional<NetRange> range = NetRange::Parse(word)) {
      found.routes.push_back({range->net, std::nullopt, outcome.decision.kept()});
    } else if (!outcome.decision.kept()) {
      found.unreadable = true;
    }
  }
}

void AddRoute(const Outcome& outcome, Routes& found) {
  if (!IsRoute(outcome.object.object_class())) return;
  found.lifetime.DependOn(outcome.verdict.lifetime);
  if (const absl::StatusOr<ObjectKey> key = ObjectKey::Parse(outcome.object); key.ok()) {
    found.routes.push_back({Net::Of(key->resource), static_cast<uint32_t>(key->origin->first),
                            outcome.decision.kept()});
  } else {
    GuessPrefixes(outcome, found);
  }
}

// Of the reply to `!s`, which has no body if it `selects`. See whois::MayPassForHead.
bool IsSourceList(string_view body, bool selects) {
  static const LazyRE2 kNames = {R"([\w,-]+\n)"};
  return body.empty() || (!selects && RE2::FullMatch({body.data(), body.size()}, *kNames) &&
                          (body.size() < 100 || !whois::MayPassForHead(body)));
}

}  // namespace

Search Search::ByOrigin(Number origin, std::optional<Family> family) {
  const std::string name = origin.ToString();
  const auto number = static_cast<uint32_t>(origin.value);
  if (family == Family::kIpv4) return {"-T route -i origin " + name, {"!g" + name}, number};
  if (family == Family::kIpv6) return {"-T route6 -i origin " + name, {"!6" + name}, number};
  return {"-T route,route6 -i origin " + name, {"!g" + name, "!6" + name}, number};
}

absl::Status Complaint(string_view line, string_view reply) {
  return absl::UnavailableError(absl::StrCat("the upstream answers ", Quoted(line), " with ",
                                             Quoted(absl::StripAsciiWhitespace(reply))));
}

string_view Answer::body() const {
  if (text[0] != 'A') return {};
  const size_t start = text.find('\n') + 1;
  return string_view(text).substr(start, text.size() - 2 - start);
}

Lookups::Lookups(Runtime& runtime, whois::Selection selection)
    : runtime_(runtime),
      selection_(std::move(selection)),
      reader_(runtime),
      lifetime_(NewLifetime()) {}

Lifetime Lookups::NewLifetime() const {
  Lifetime lifetime;
  lifetime.EndBy(absl::Now() + runtime_.settings.lookup_ttl - absl::Nanoseconds(1));
  return lifetime;
}

std::shared_ptr<const Answer> Lookups::Recall(const std::string& line) {
  std::shared_ptr<const Answer> answer = runtime_.answers.Find(selection_.Key() + line);
  if (!answer || !answer->lifetime.Covers(runtime_.checker->Now())) return nullptr;
  runtime_.process.stats.Count(Event::kLookupHit);
  lifetime_.DependOn(answer->lifetime);
  return answer;
}

std::shared_ptr<const Answer> Lookups::Remember(const std::string& line, std::string text) {
  auto answer = std::make_shared<const Answer>(Answer{std::move(text), lifetime_});
  runtime_.answers.Put(selection_.Key() + line, answer, sizeof(Answer) + answer->text.size());
  return answer;
}

absl::StatusOr<std::shared_ptr<const Answer>> Lookups::Ask(const std::string& line, Age age) {
  if (auto known = age == Age::kCached ? Recall(line) : nullptr) return known;
  runtime_.process.stats.Count(Event::kLookupMiss);
  const bool sets =
      whois::Query::Parse(line, whois::ServerKind::kIrrd).kind == whois::Query::Kind::kSetting;
  ASSIGN_OR_RETURN(whois::Lease lease,
                   runtime_.upstreams->Ask({line, whois::Framing::kCounted, selection_, sets}));
  const absl::StatusOr<std::string> body = lease->ReadBody(limits::kListBytes);
  RETURN_IF_ERROR(lease.Blame(body.status()));
  if (runtime_.checker->drops() && line[1] == 's' && !IsSourceList(*body, sets))
    return lease.Blame(Invalid("it answers ", Quoted(line), " with ", Quoted(*body)));
  std::string text = body->empty() ? runtime_.Relayed(lease->head()) : whois::Counted(*body);
  if (age == Age::kCached) return Remember(line, std::move(text));
  return std::make_shared<const Answer>(Answer{std::move(text), lifetime_});
}

absl::StatusOr<std::string> Lookups::Visit(const whois::Request& request, Observer observe) {
  ASSIGN_OR_RETURN(whois::Lease lease, runtime_.upstreams->Ask(request));
  const std::string head = lease->head().line;
  const auto count = [&](const Outcome& outcome) {
    if (++routes_found_ <= limits::kRoutesPerQuery) return observe(outcome);
    return absl::ResourceExhaustedError(absl::StrCat(
        "more than the limit of ", limits::kRoutesPerQuery, " objects stand behind it"));
  };
  ReplyFilter filter(*runtime_.checker,
                     {.may_sign = request.selection.unfiltered.empty(), .observe = count});
  const auto discard = [](std::string& text) {
    text.clear();
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(reader_.Run(lease, filter, discard).status());
  return head.starts_with('F') || head.starts_with('E') ? head : filter.complaint();
}

absl::StatusOr<std::shared_ptr<const Routes>> Lookups::Find(const Search& search, Age age,
                                                            bool filtered) {
  const std::string& line = search.line;
  whois::Request request{line,
                         line[0] == '!' ? whois::Framing::kCounted : whois::Framing::kEmptyLines,
                         {selection_.sources}};
  if (!filtered) request.selection.unfiltered = selection_.unfiltered;
  const std::string key = request.selection.Key() + line;
  std::shared_ptr<const Routes> known = age == Age::kCached ? runtime_.routes.Find(key) : nullptr;
  if (known && known->lifetime.Covers(runtime_.checker->Now())) {
    runtime_.process.stats.Count(Event::kLookupHit);
    ++short_cuts_;
    lifetime_.DependOn(known->lifetime);
    return known;
  }
  runtime_.process.stats.Count(Event::kLookupMiss);
  auto found = std::make_shared<Routes>(Routes{.lifetime = NewLifetime()});
  ASSIGN_OR_RETURN(const bool in_vain,
                   age == Age::kCached ? PreviewsAreEmpty(search, request.selection) : false);
  if (in_vain) {
    ++short_cuts_;
  } else {
    ASSIGN_OR_RETURN(const std::string complaint, Visit(request, [&](const Outcome& outcome) {
                       AddRoute(outcome, *found);
                       return absl::OkStatus();
                     }));
    if (!complaint.empty()) return Complaint(line, complaint);
  }
  runtime_.routes.Put(key, found,
                      sizeof(Routes) + found->routes.capacity() * sizeof(Routes::Route));
  lifetime_.DependOn(found->lifetime);
  return found;
}

absl::StatusOr<bool> Lookups::PreviewsAreEmpty(const Search& search,
                                               const whois::Selection& selection) {
  for (const std::string& line : search.previews) {
    ASSIGN_OR_RETURN(whois::Lease lease,
                     runtime_.upstreams->Ask({line, whois::Framing::kCounted, selection}));
    RETURN_IF_ERROR(lease.Blame(lease->ReadBody(limits::kListBytes).status()));
    if (lease->head().code() != 'D') return false;
  }
  return !search.previews.empty();
}

absl::StatusOr<bool> Lookups::KeepsUnbacked() {
  if (!keeps_unbacked_) {
    ASSIGN_OR_RETURN(const Policy policy, StrictestSelected());
    keeps_unbacked_ = policy != Policy::kRequireValid;
  }
  return *keeps_unbacked_;
}

absl::StatusOr<Policy> Lookups::StrictestSelected() {
  const Policies& policies = runtime_.checker->policies();
  if (policies.by_source.empty() || policies.Strictest() != Policy::kRequireValid)
    return policies.Strictest();
  ASSIGN_OR_RETURN(const auto selected, Ask("!s-lc", Age::kCached));
  const string_view names = absl::StripAsciiWhitespace(selected->body());
  if (names.empty()) return policies.Strictest();
  // An alias, which `!j` does not know, may stand for any source.
  ASSIGN_OR_RETURN(const auto serials, Ask(absl::StrCat("!j", names), Age::kCached));
  if (serials->text[0] == 'F' || absl::StrContains(serials->body(), "unknown"))
    return policies.Strictest();
  Policy strictest = Policy::kAnnotate;
  for (const string_view name : absl::StrSplit(names, ','))
    strictest = std::max(strictest, policies.For(absl::AsciiStrToUpper(name)));
  return strictest;
}

}  // namespace rpslsig::proxy
