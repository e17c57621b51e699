#include "proxy/lists/sent_ahead.h"

#include "proxy/lists/list_filter.h"
#include "whois/pipeline.h"

namespace rpslsig::proxy {
namespace {

// The upstream's replies to the first of `queries`. An error is left for its query to meet alone.
absl::StatusOr<std::vector<Answer>> FetchLists(Runtime& runtime, const whois::Selection& selection,
                                               const std::vector<const whois::Query*>& queries) {
  std::vector<whois::Request> requests;
  requests.reserve(queries.size());
  for (const whois::Query* query : queries)
    requests.push_back({query->line, whois::Framing::kCounted, selection});
  std::vector<Answer> lists(queries.size());
  std::atomic<uint64_t> bytes = 0;
  whois::Pipeline pipeline(*runtime.upstreams, std::move(requests));
  const auto read = [&](size_t index, whois::Lease& lease) {
    bytes += lease->head().length;
    if (bytes > limits::kListsTogetherBytes ||
        !CheckListReply(*queries[index], lease->head().line).ok()) {
      pipeline.Pause();
      return lease.Blame(lease->SkipBody());
    }
    ASSIGN_OR_RETURN(lists[index].text, ReadAnswer(runtime, lease));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(pipeline.Run(read));
  lists.erase(std::ranges::find(lists, "", &Answer::text), lists.end());
  return lists;
}

}  // namespace

bool IsListOfOrigin(const whois::Query& query) {
  return query.kind == whois::Query::Kind::kList && query.problem.empty() &&
         (query.command() == 'g' || query.command() == '6') && ParseAsNumber(query.argument());
}

absl::StatusOr<std::deque<std::shared_ptr<const Answer>>> AnswerTogether(
    Runtime& runtime, const whois::Selection& selection, const std::vector<whois::Query>& queries) {
  const bool drops = runtime.checker->drops();
  ASSIGN_OR_RETURN(const FairSemaphore::Permit permit, runtime.AwaitTurnForList());
  std::deque<std::shared_ptr<const Answer>> answers;
  std::vector<const whois::Query*> unknown;
  for (const whois::Query& query : queries) {
    answers.push_back(drops ? Lookups(runtime, selection).Recall(query.line) : nullptr);
    if (!answers.back()) unknown.push_back(&query);
  }
  Lookups lookups(runtime, selection);
  ASSIGN_OR_RETURN(std::vector<Answer> lists, FetchLists(runtime, selection, unknown));
  if (drops) {
    runtime.process.stats.Count(Event::kLookupMiss, lists.size());
    std::set<Search> searches;
    for (size_t i = 0; i < lists.size(); ++i) {
      const std::optional<Search> search = Search::Behind(*unknown[i]);
      if (search && !lists[i].body().empty()) searches.insert(*search);
    }
    RETURN_IF_ERROR(lookups.Prepare(searches, Lookups::Age::kCached));
  }
  for (size_t i = 0; i < lists.size(); ++i) {
    std::shared_ptr<const Answer>& answer = answers[unknown[i] - queries.data()];
    if (drops) {
      ASSIGN_OR_RETURN(answer, FilterAnswer(runtime, lookups, *unknown[i], lists[i]));
    } else {
      answer = std::make_shared<const Answer>(std::move(lists[i]));
    }
  }
  answers.erase(std::ranges::find_if(answers, std::logical_not()), answers.end());
  return answers;
}

}  // namespace rpslsig::proxy
