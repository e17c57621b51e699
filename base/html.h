#pragma once

#include <string>

#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "base/status.h"

namespace rpslsig {

// `text` as it must be written between a page's tags or in a quoted attribute.
inline std::string EscapeHtml(string_view text) {
  return absl::StrReplaceAll(
      text, {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

// Up to and including the heading of a page that loads nothing and runs nothing.
inline std::string PageStart(string_view title, string_view style) {
  return absl::StrCat(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
:root { color-scheme: light dark }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 68em; margin: 2em auto; padding: 0 1em }
h2 { margin: 1.8em 0 .4em; font-size: 1.2em }
p, li, details { overflow-wrap: anywhere } summary { cursor: pointer }
.scroll, pre { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .3em .6em; border-bottom: 1px solid #8884; text-align: left; vertical-align: top }
)",
                      style, "</style><title>", title, "</title></head><body>\n<h1>", title,
                      "</h1>\n");
}

// A heading that starts with `#` is over figures.
inline std::string HtmlTable(std::initializer_list<string_view> headings, string_view rows,
                             string_view if_empty = "None.") {
  if (rows.empty()) return absl::StrCat("<p>", if_empty, "</p>\n");
  std::string head;
  for (string_view heading : headings) {
    const bool figures = absl::ConsumePrefix(&heading, "#");
    absl::StrAppend(&head, figures ? "<th class=\"n\">" : "<th>", heading, "</th>");
  }
  return absl::StrCat("<div class=\"scroll\"><table>\n<tr>", head, "</tr>\n", rows,
                      "</table></div>\n");
}

}  // namespace rpslsig
