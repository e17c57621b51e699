#include "base/html.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/limits.h"
#include "base/time.h"
#include "mirror/report/survey.h"

namespace rpslsig::mirror {
namespace {

constexpr string_view kStyle = R"(
.valid { --ink: #1b8a6b } .invalid { --ink: #d1402e }
.unverifiable { --ink: #e6a100 } .unsigned { --ink: #a3abb5 }
.totals { display: flex; flex-wrap: wrap; gap: 1em }
.totals div { flex: 1 8em; border-top: 6px solid var(--ink); padding-top: .3em }
.totals b { display: block; font-size: 1.8em }
td { overflow-wrap: anywhere; min-width: 6em }
.n { text-align: right; white-space: nowrap; min-width: 0 }
.chart { width: 32%; min-width: 9em }
svg { width: 100%; height: 1.1em; vertical-align: middle } rect { fill: var(--ink) }
)";

using Tallies = std::map<std::string, Tally>;

std::string Grouped(uint64_t number) {
  std::string text = absl::StrCat(number);
  for (size_t at = text.size(); at > 3; at -= 3) text.insert(at - 3, 1, ',');
  return text;
}

double Share(uint64_t part, uint64_t whole) {
  return whole == 0 ? 0 : 100.0 * static_cast<double>(part) / static_cast<double>(whole);
}

// Only none and all round to 0% and 100%.
std::string Percent(uint64_t part, uint64_t whole) {
  const double share = Share(part, whole);
  if (part > 0 && share < 0.1) return "&lt;0.1%";
  if (part < whole && share > 99.9) return "&gt;99.9%";
  return absl::StrFormat("%.1f%%", share);
}

std::string Text(string_view text) { return absl::StrCat("<td>", EscapeHtml(text), "</td>"); }
std::string Figure(string_view text) { return absl::StrCat("<td class=\"n\">", text, "</td>"); }

std::string Bar(const Tally& tally, uint64_t whole) {
  std::string parts;
  double left = 0;
  for (const Validity validity : kValidities) {
    const double width = Share(tally.Count(validity), whole);
    if (width == 0) continue;
    absl::StrAppendFormat(&parts,
                          R"(<rect class="%s" x="%.2f%%" width="%.2f%%" height="100%%"></rect>)",
                          Name(validity), left, width);
    left += width;
  }
  return absl::StrCat(R"(<td class="chart"><svg aria-hidden="true">)", parts, "</svg></td>");
}

std::string Shares(string_view heading, const Tallies& tallies) {
  std::vector<std::pair<std::string, Tally>> sorted(tallies.begin(), tallies.end());
  std::ranges::sort(sorted, [](const auto& a, const auto& b) {
    return std::pair(b.second.Total(), a.first) < std::pair(a.second.Total(), b.first);
  });
  std::string rows;
  for (const auto& [name, tally] : sorted) {
    const uint64_t total = tally.Total();
    absl::StrAppend(&rows, "<tr>", Text(name), Bar(tally, total),
                    Figure(Percent(total - tally.Count(Validity::kUnsigned), total)));
    for (const Validity validity : kValidities) rows += Figure(Grouped(tally.Count(validity)));
    rows += "</tr>\n";
  }
  return HtmlTable(
      {heading, "Share", "#Signed", "#Valid", "#Invalid", "#Unverifiable", "#Unsigned"}, rows);
}

std::string Charts(const Survey& survey) {
  Tallies sources;
  Tallies classes;
  for (const auto& [source, row] : survey.by_source_and_class) {
    for (const auto& [name, tally] : row) {
      sources[source].Add(tally);
      classes[name].Add(tally);
    }
  }
  return absl::StrCat("<h2>By source</h2>\n", Shares("Source", sources), "<h2>By class</h2>\n",
                      Shares("Class", classes));
}

std::string Totals(const Survey& survey) {
  const Tally& total = survey.total;
  const size_t named = std::min(survey.inputs.size(), limits::kReportExamples);
  std::string html = absl::StrCat(
      "<p>", Grouped(total.Total()), " signed or signable objects in ",
      EscapeHtml(absl::StrJoin(absl::MakeSpan(survey.inputs).first(named), ", ")),
      named < survey.inputs.size() ? absl::StrCat(" and ", survey.inputs.size() - named, " more")
                                   : "",
      ", judged as of ", TimeToString(survey.at), ".</p>\n<div class=\"totals\">\n");
  for (const Validity validity : kValidities) {
    absl::StrAppendFormat(&html, "<div class=\"%s\"><b>%s</b>%s, %s</div>\n", Name(validity),
                          Grouped(total.Count(validity)), Name(validity),
                          Percent(total.Count(validity), total.Total()));
  }
  return html + "</div>\n";
}

std::string ReasonsSection(const Survey& survey) {
  const uint64_t failed =
      survey.total.Count(Validity::kInvalid) + survey.total.Count(Validity::kUnverifiable);
  std::string rows;
  for (const auto& [reason, examples] : survey.examples) {
    const uint64_t count = survey.total.by_reason[static_cast<size_t>(reason)];
    Tally tally;
    tally.by_validity[static_cast<size_t>(ValidityOf(Finding{reason}))] = count;
    absl::StrAppend(&rows, "<tr><td><details><summary>", Name(reason), "</summary><ul>");
    for (const Survey::Example& example : examples) {
      absl::StrAppend(&rows, "<li>", EscapeHtml(example.place), ": <b>", EscapeHtml(example.object),
                      "</b>: ", EscapeHtml(example.detail), "</li>");
    }
    absl::StrAppend(&rows, "</ul></details></td>", Bar(tally, failed), Figure(Grouped(count)),
                    "</tr>\n");
  }
  return "<h2>Reasons</h2>\n" +
         HtmlTable({"Reason, with its first objects", "Share", "#Objects"}, rows);
}

std::string Expiring(string_view title, string_view heading, const Survey::Expiring& expiring,
                     absl::Time horizon) {
  std::string rows;
  for (const auto& [expiry, objects] : expiring.soonest) {
    absl::StrAppend(&rows, "<tr>", Text(expiry.name), Figure(TimeToString(expiry.time)),
                    Figure(Grouped(objects)), "</tr>\n");
  }
  std::string html =
      absl::StrCat("<h2>", title, " that expire by ", TimeToString(horizon), "</h2>\n");
  if (!rows.empty()) {
    absl::StrAppend(&html, "<p>Valid objects affected: ", Grouped(expiring.objects), ".",
                    expiring.soonest.size() == limits::kReportRows ? " These come first." : "",
                    "</p>\n");
  }
  return html + HtmlTable({heading, "#Expires", "#Objects"}, rows);
}

std::string UnreachableSection(const Survey& survey) {
  std::string rows;
  for (const auto& [name, row] : survey.unreachable) {
    absl::StrAppend(&rows, "<tr>", Text(name), Text(row.detail), Figure(Grouped(row.objects)),
                    "</tr>\n");
  }
  return "<h2>Unreachable repositories</h2>\n" +
         HtmlTable({"Repository", "First failure", "#Objects"}, rows);
}

}  // namespace

std::string ToHtml(const Survey& survey) {
  return absl::StrCat(PageStart("RPSL signatures", kStyle), Totals(survey), Charts(survey),
                      ReasonsSection(survey),
                      Expiring("Certificates", "Certificate", survey.certificates, survey.horizon),
                      Expiring("Signatures", "Object", survey.signatures, survey.horizon),
                      UnreachableSection(survey), "</body></html>\n");
}

}  // namespace rpslsig::mirror
