#include "proxy/lists/lookups.h"

#include <re2/re2.h>

#include "absl/strings/str_split.h"
#include "base/text.h"
#include "whois/pipeline.h"

namespace rpslsig::proxy {
namespace {

// Of the reply to `!s`, which has no body if it `selects`. See whois::MayPassForHead.
bool IsSourceList(string_view body, bool selects) {
  static const LazyRE2 kNames = {R"([\w,-]+\n)"};
  return body.empty() || (!selects && RE2::FullMatch({body.data(), body.size()}, *kNames) &&
                          (body.size() < 100 || !whois::MayPassForHead(body)));
}

std::vector<whois::Request> Commands(const std::vector<std::string>& lines,
                                     const whois::Selection& selection) {
  std::vector<whois::Request> requests;
  requests.reserve(lines.size());
  for (const std::string& line : lines)
    requests.push_back({line, whois::Framing::kCounted, selection});
  return requests;
}

}  // namespace

absl::StatusOr<std::string> ReadAnswer(const Runtime& runtime, whois::Lease& lease) {
  const absl::StatusOr<std::string> body = lease->ReadBody(limits::kListBytes);
  RETURN_IF_ERROR(lease.Blame(body.status()));
  return body->empty() ? runtime.Relayed(lease->head()) : whois::Counted(*body);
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
                   runtime_.upstreams->Ask({line, whois::Framing::kCounted, selection_,
                                            sets || line == whois::kAllSources}));
  Answer answer{.lifetime = lifetime_};
  ASSIGN_OR_RETURN(answer.text, ReadAnswer(runtime_, lease));
  if (runtime_.checker->drops() && line[1] == 's' && !IsSourceList(answer.body(), sets))
    return lease.Blame(Invalid("it answers ", Quoted(line), " with ", Quoted(answer.body())));
  if (age == Age::kCached) return Remember(line, std::move(answer.text));
  return std::make_shared<const Answer>(std::move(answer));
}

absl::Status Lookups::AskEach(const std::vector<std::string>& lines,
                              absl::FunctionRef<absl::Status(size_t, const Answer&)> take) {
  runtime_.process.stats.Count(Event::kLookupMiss, lines.size());
  std::mutex mutex;
  return whois::Pipeline(*runtime_.upstreams, Commands(lines, selection_))
      .Run([&](size_t index, whois::Lease& lease) {
        Answer answer;
        ASSIGN_OR_RETURN(answer.text, ReadAnswer(runtime_, lease));
        const std::lock_guard lock(mutex);
        return take(index, answer);
      });
}

absl::StatusOr<std::string> Lookups::Visit(const whois::Request& request, Observer observe) {
  ASSIGN_OR_RETURN(whois::Lease lease, runtime_.upstreams->Ask(request));
  const auto count = [&](const Outcome& outcome) {
    RETURN_IF_ERROR(objects_.Add());
    return observe(outcome);
  };
  ReplyFilter filter(*runtime_.checker,
                     {.may_sign = request.selection.unfiltered.empty(), .observe = count});
  ASSIGN_OR_RETURN(const std::unique_ptr<Spool> rest, reader_.Observe(lease, filter));
  lease.Release();
  if (rest) RETURN_IF_ERROR(reader_.Resume(*rest, filter));
  return filter.complaint();
}

whois::Selection Lookups::ForSearches(bool filtered) const {
  whois::Selection selection{selection_.sources};
  if (!filtered) selection.unfiltered = selection_.unfiltered;
  return selection;
}

absl::StatusOr<std::shared_ptr<const Routes>> Lookups::Find(const Search& search, Age age,
                                                            bool filtered) {
  RETURN_IF_ERROR(Prepare({search}, age, filtered));
  return found_.at(ForSearches(filtered).Key() + search.line).routes;
}

absl::Status Lookups::Prepare(const std::set<Search>& searches, Age age, bool filtered) {
  const whois::Selection selection = ForSearches(filtered);
  const std::string scope = selection.Key();
  std::vector<const Search*> missing;
  for (const Search& search : searches) {
    const std::string key = scope + search.line;
    const auto earlier = found_.find(key);
    if (earlier != found_.end() && (age == Age::kCached || earlier->second.age == age)) continue;
    std::shared_ptr<const Routes> known = age == Age::kCached ? runtime_.routes.Find(key) : nullptr;
    if (known && known->lifetime.Covers(runtime_.checker->Now())) {
      runtime_.process.stats.Count(Event::kLookupHit);
      lifetime_.DependOn(known->lifetime);
      found_[key] = {std::move(known), Age::kCached};
    } else {
      missing.push_back(&search);
    }
    if (missing.size() == limits::kLookupsPerRound)
      RETURN_IF_ERROR(Fetch(std::exchange(missing, {}), selection, age));
  }
  return missing.empty() ? absl::OkStatus() : Fetch(std::move(missing), selection, age);
}

absl::Status Lookups::Fetch(std::vector<const Search*> missing, const whois::Selection& selection,
                            Age age) {
  runtime_.process.stats.Count(Event::kLookupMiss, missing.size());
  const Lifetime lifetime = NewLifetime();
  if (age == Age::kCached) {
    ASSIGN_OR_RETURN(missing, Preview(missing, selection));
  }
  std::vector<std::string> lines(missing.size());
  std::ranges::transform(missing, lines.begin(), &Search::line);
  ASSIGN_OR_RETURN(std::vector<Routes> all,
                   FindRoutes(runtime_, reader_, selection, lines, objects_));
  for (size_t i = 0; i < all.size(); ++i) {
    all[i].lifetime.DependOn(lifetime);
    Keep(selection.Key() + lines[i], std::move(all[i]), Age::kFresh);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<const Search*>> Lookups::Preview(
    const std::vector<const Search*>& searches, const whois::Selection& selection) {
  const Lifetime lifetime = NewLifetime();
  std::vector<std::string> lines;
  for (const Search* search : searches)
    lines.insert(lines.end(), search->previews.begin(), search->previews.end());
  std::vector<char> codes(lines.size());
  RETURN_IF_ERROR(whois::Pipeline(*runtime_.upstreams, Commands(lines, selection))
                      .Run([&](size_t index, whois::Lease& lease) {
                        codes[index] = lease->head().code();
                        return lease.Blame(lease->SkipBody());
                      }));
  std::vector<const Search*> others;
  string_view rest(codes.data(), codes.size());
  for (const Search* search : searches) {
    const string_view own = rest.substr(0, search->previews.size());
    rest.remove_prefix(own.size());
    if (own.empty() || own.find_first_not_of('D') != string_view::npos) {
      others.push_back(search);
    } else {
      Keep(selection.Key() + search->line, {.lifetime = lifetime}, Age::kCached);
    }
  }
  return others;
}

void Lookups::Keep(const std::string& key, Routes routes, Age age) {
  auto kept = std::make_shared<const Routes>(std::move(routes));
  runtime_.routes.Put(key, kept, sizeof(Routes) + kept->routes.capacity() * sizeof(Routes::Route));
  lifetime_.DependOn(kept->lifetime);
  // A stranger's route-set may name millions of prefixes that have no routes.
  static const auto kNothing = std::make_shared<const Routes>();
  found_[key] = {kept->routes.empty() && !kept->unreadable ? kNothing : kept, age};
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
  if (serials->text[0] == 'F' || absl::StrContains(serials->body(), ":X:"))
    return policies.Strictest();
  Policy strictest = Policy::kAnnotate;
  for (const string_view name : absl::StrSplit(names, ','))
    strictest = std::max(strictest, policies.For(absl::AsciiStrToUpper(name)));
  return strictest;
}

}  // namespace rpslsig::proxy
