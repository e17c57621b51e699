#include <algorithm>

#include "base/time.h"
#include "proxy/status/http.h"
#include "proxy/status/routes.h"

namespace rpslsig::proxy {
namespace {

constexpr absl::Duration kSoon = absl::Hours(24 * 30);

constexpr string_view kTop = R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>rpslsig proxy</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
:root { color-scheme: light dark }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 70rem; margin: 1.5rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; margin-bottom: .3rem }
h2 { font-size: 1.1rem; margin: 1.8rem 0 .5rem }
div, pre { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .3rem 1rem .3rem 0; border-bottom: 1px solid #8884; vertical-align: top }
td { white-space: nowrap } td.long { white-space: normal; overflow-wrap: anywhere }
input, button { font: inherit; padding: .3rem .6rem }
input { width: 22rem; max-width: 60% }
details { padding: .3rem 0; border-bottom: 1px solid #8884; overflow-wrap: anywhere }
pre { font-size: 13px; background: #8881; padding: .6rem }
.good, .bad { font-weight: 600 } .good { color: #1a8a42 } .bad { color: #d9383e }
</style></head><body><h1>rpslsig proxy</h1>
)";

// Cells are text.
class Table {
 public:
  explicit Table(const std::vector<string_view>& headings) {
    for (const string_view heading : headings) absl::StrAppend(&head_, "<th>", heading, "</th>");
  }

  void Row(const std::vector<std::string>& cells, bool alarming = false) {
    rows_ += alarming ? "<tr class=\"bad\">" : "<tr>";
    for (const std::string& cell : cells) {
      const string_view tag = cell.size() > 30 ? "<td class=\"long\">" : "<td>";
      absl::StrAppend(&rows_, tag, Html(cell), "</td>");
    }
    rows_ += "</tr>\n";
  }

  std::string Section(string_view title, string_view if_empty) const {
    return absl::StrCat("<h2>", title, "</h2>\n",
                        rows_.empty()
                            ? absl::StrCat("<p>", if_empty, "</p>\n")
                            : "<div><table><tr>" + head_ + "</tr>\n" + rows_ + "</table></div>\n");
  }

 private:
  std::string head_;
  std::string rows_;
};

std::string PolicyName(const ObjectChecker& checker, Policy policy) {
  return std::string(checker.validates() ? Name(policy) : "none");
}

std::string Summary(const Runtime& runtime) {
  const Stats& stats = runtime.process.stats;
  const ObjectChecker& checker = *runtime.checker;
  std::string policy = PolicyName(checker, checker.policies().fallback);
  for (const auto& [source, own] : checker.policies().by_source)
    absl::StrAppend(&policy, ", ", source, ": ", Name(own));
  return absl::StrCat("<p>Policy: <b>", Html(policy), "</b>. Up since ",
                      TimeToString(stats.started),
                      ".<br>Clients now: ", stats.open_connections.load(),
                      ". Queries: ", stats.count(Event::kQuery),
                      ". Aborted replies: ", stats.count(Event::kAbortedReply),
                      ". <a href=\"metrics\">Metrics</a>, <a href=\"healthz\">health</a>.</p>\n");
}

std::string Verdicts(const CountsBySource& sources, const ObjectChecker& checker) {
  Table table({"Source", "Policy", "Valid", "Unsigned", "Unverifiable", "Invalid", "Reasons",
               "Dropped", "Signed here"});
  for (const auto& [source, counts] : sources.entries()) {
    const Tally& tally = counts.verdicts;
    std::string reasons;
    for (size_t i = 0; i < tally.by_reason.size(); ++i) {
      if (tally.by_reason[i] == 0) continue;
      absl::StrAppend(&reasons, reasons.empty() ? "" : ", ", tally.by_reason[i], " ",
                      Name(static_cast<Reason>(i)));
    }
    const auto count = [&](Validity validity) { return absl::StrCat(tally.Count(validity)); };
    table.Row({source, PolicyName(checker, checker.policies().For(source)), count(Validity::kValid),
               count(Validity::kUnsigned), count(Validity::kUnverifiable),
               count(Validity::kInvalid), reasons, absl::StrCat(counts.dropped),
               absl::StrCat(counts.signed_here)});
  }
  return table.Section("Verdicts", "No object has passed yet.");
}

std::string Servers(const whois::ConnectionPool& upstreams) {
  Table table({"Server", "State", "Requests", "Failures"});
  for (const whois::ConnectionPool::Health& server : upstreams.health()) {
    const std::string state = server.up()              ? "up"
                              : server.problem.empty() ? "not tried yet"
                                                       : "down: " + server.problem;
    table.Row({server.name, state, absl::StrCat(server.requests), absl::StrCat(server.failures)},
              !server.problem.empty());
  }
  return table.Section("Upstreams", "None.");
}

std::string Repositories(const Stats::Snapshot& seen, absl::Time at) {
  Table table({"Manifest or CRL", "Last asked", "Current until", "State"});
  for (const auto& [url, repository] : seen.repositories) {
    const std::optional<absl::Time>& until = repository.current_until;
    const bool current = until && *until >= at;
    const std::string state = !repository.problem.empty() ? repository.problem
                              : current                   ? "current"
                                                          : "not asked since it went stale";
    table.Row({url, TimeToString(repository.checked), until ? TimeToString(*until) : "", state},
              !repository.problem.empty());
  }
  return table.Section("Repositories", "No signature has led to one yet.");
}

std::string Certificates(const Stats::Snapshot& seen, const ObjectChecker& checker, absl::Time at) {
  std::vector<std::pair<absl::Time, std::string>> all;
  all.reserve(seen.certificates.size() + 1);
  for (const auto& [location, expires] : seen.certificates) all.emplace_back(expires, location);
  if (const auto own = checker.signing_expires()) all.emplace_back(*own, "The proxy's own");
  std::ranges::sort(all);
  Table table({"Certificate", "Expires", "Days left"});
  for (const auto& [expires, location] : all) {
    if (expires > at + kSoon) break;
    const int64_t days = (expires - at) / absl::Hours(24);
    table.Row({location, TimeToString(expires), expires < at ? "expired" : absl::StrCat(days)},
              days < 7);
  }
  return table.Section("Certificates near expiry", "None of those seen expires within 30 days.");
}

}  // namespace

std::string StatusPage(Runtime& runtime, string_view question) {
  question = absl::StripAsciiWhitespace(question);
  const std::string box = absl::StrCat(
      R"(<h2><label for="q">Why is a prefix or an AS kept or dropped?</label></h2>
<form><input id="q" name="q" placeholder="192.0.2.0/24 or AS64496" required value=")",
      Html(question), "\"> <button>Explain</button></form>\n",
      question.empty() ? "" : Explanation(runtime, question));
  const Stats::Snapshot seen = runtime.process.stats.snapshot();
  const ObjectChecker& checker = *runtime.checker;
  const absl::Time at = checker.Now().at;
  return absl::StrCat(kTop, Summary(runtime), box, Verdicts(seen.sources, checker),
                      Servers(*runtime.upstreams), Repositories(seen, at),
                      Certificates(seen, checker, at), "</body></html>\n");
}

}  // namespace rpslsig::proxy
