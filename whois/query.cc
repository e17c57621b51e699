#include "whois/query.h"

#include <re2/re2.h>

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/limits.h"
#include "base/text.h"

namespace rpslsig::whois {
namespace {

using Kind = Query::Kind;

// The flags of both servers under which objects come whole, and -K. Left out are those of RIPE
// whois that give objects in other shapes: -b, -F, --list-versions and --diff-versions.
constexpr string_view kPlainFlags = "aBcCdGkKlLmMrRx";
constexpr string_view kFlagsWithValue = "giqsTtvVZ\n";
constexpr char kOldVersion = '\n';  // --show-version has no letter, and no query has this one.
constexpr char kNotAllowed = '?';

struct LongFlag {
  string_view name;
  char letter;  // Of a short flag that is treated alike.
};
constexpr LongFlag kLongFlags[] = {{"all-less", 'L'},
                                   {"all-more", 'M'},
                                   {"all-sources", 'a'},
                                   {"charset", 'Z'},
                                   {"client", 'V'},
                                   {"exact", 'x'},
                                   {"inverse", 'i'},
                                   {"irt", 'c'},
                                   {"list-sources", 'r'},
                                   {"no-filtering", 'B'},
                                   {"no-grouping", 'G'},
                                   {"no-irt", 'C'},
                                   {"no-personal", 'r'},
                                   {"no-referenced", 'r'},
                                   {"no-valid-syntax", 'r'},
                                   {"one-less", 'l'},
                                   {"one-more", 'm'},
                                   {"persistent-connection", 'k'},
                                   {"primary-keys", 'K'},
                                   {"resource", 'r'},
                                   {"reverse-domain", 'd'},
                                   {"select-types", 'T'},
                                   {"show-personal", 'r'},
                                   {"show-version", kOldVersion},
                                   {"sources", 's'},
                                   {"template", 't'},
                                   {"types", 'r'},
                                   {"valid-syntax", 'r'},
                                   {"verbose", 'v'},
                                   {"version", 'r'},
                                   {"abuse-contact", kNotAllowed},
                                   {"brief", kNotAllowed},
                                   {"diff-versions", kNotAllowed},
                                   {"list-versions", kNotAllowed}};

// One flag, or one word of the search key.
struct Term {
  char letter = ' ';  // A space for a word of the key.
  string_view value;
  size_t word = 0;
  size_t position = 0;  // Of the letter in its word; 0 for a long flag.
};

Query Refused(Query query, std::string why) {
  query.kind = Kind::kRefused;
  query.problem = std::move(why);
  return query;
}

std::string NotAllowed(string_view word) {
  return "the signature policy does not allow " + Quoted(word);
}

// Servers trim, drop or recode whatever else there is, and would see another query than we do: RIPE
// whois reads a soft hyphen as `-`. What it makes of letters that are not Latin we cannot tell.
const LazyRE2 kKnownCharacters = {R"([ -~\pL\pM\pN]*)"};
const LazyRE2 kLatinCharacters = {R"([ -~\p{Latin}]*)"};

bool IsMadeOf(const LazyRE2& characters, string_view line) {
  return std::ranges::all_of(line, absl::ascii_isprint) ||
         RE2::FullMatch(ToUtf8(line), *characters);
}

// IRRd lets `-V tag` precede a `!` command.
string_view WithoutTag(string_view line) {
  const size_t space = absl::StartsWith(line, "-V ") ? line.find(' ', 3) : string_view::npos;
  return space != string_view::npos && line[space + 1] == '!' ? line.substr(space + 1) : line;
}

Kind KindOfCommand(string_view line) {
  if (line.size() < 2) return Kind::kUnknown;
  if (absl::EqualsIgnoreCase(line, "!q")) return Kind::kQuit;
  if (line == "!s-lc" || line == kAllSources || line == "!e-lc") return Kind::kInfo;
  for (const string_view filter : {"rpki", "scope", "route-preference"}) {
    if (absl::EqualsIgnoreCase(line, absl::StrCat("!fno-", filter, "-filter")))
      return Kind::kSetting;
  }
  if (line[1] == 'r' && absl::EndsWith(line, ",o")) return Kind::kList;
  if (line[1] == 'r' && absl::StrContains(line, ",o")) return Kind::kUnknown;  // As `,o` to IRRd 3.
  constexpr std::pair<string_view, Kind> kCommands[] = {
      {"!", Kind::kPersist}, {"n", Kind::kIdentify},  {"t", Kind::kTimeout}, {"se", Kind::kSetting},
      {"vjJ", Kind::kInfo},  {"mor", Kind::kObjects}, {"g6ai", Kind::kList}};
  for (const auto& [letters, kind] : kCommands) {
    if (absl::StrContains(letters, line[1])) return kind;
  }
  return Kind::kUnknown;
}

char LetterOf(string_view long_name) {
  const auto* flag = std::find_if(std::begin(kLongFlags), std::end(kLongFlags),
                                  [&](const LongFlag& known) { return known.name == long_name; });
  if (flag != std::end(kLongFlags)) return flag->letter;
  return long_name == "g" ? 'g' : kNotAllowed;
}

// RIPE whois takes `-di` for --diff-versions, and for -d -i only if that would be ambiguous.
bool AbbreviatesLongFlag(string_view word) {
  const string_view name = word.substr(1, word.find('=') - 1);
  const auto starts = [&](const LongFlag& flag) { return absl::StartsWith(flag.name, name); };
  return name.size() > 1 && std::ranges::count_if(kLongFlags, starts) == 1;
}

// RIPE whois writes in any of Java's character sets. In the others we would not see the objects,
// and might take a stranger's remarks for one.
bool IsReadable(string_view charset) {
  static const LazyRE2 kNames = {"(?i)utf-?8|latin-?1|iso-8859-1"};
  return RE2::FullMatch({charset.data(), charset.size()}, *kNames);
}

// Reads flags as RIPE whois does: clustered, and with the value attached or in the next word. IRRd
// takes only the simplest of these forms, and answers the others with an error.
std::vector<Term> ReadTerms(const std::vector<std::string>& words, ServerKind server_kind) {
  std::vector<Term> terms;
  for (size_t i = 0; i < words.size(); ++i) {
    const string_view word = words[i];
    string_view attached;
    if (word.size() < 2 || word[0] != '-') {
      terms.push_back({' ', word, i});
    } else if (word[1] == '-') {
      const size_t end = std::min(word.find('='), word.size());
      terms.push_back({LetterOf(word.substr(2, end - 2)), {}, i});
      attached = word.substr(std::min(end + 1, word.size()));
    } else if (server_kind == ServerKind::kRipe && AbbreviatesLongFlag(word)) {
      terms.push_back({kNotAllowed, {}, i});
    } else {
      for (size_t at = 1; at < word.size(); ++at) {
        const bool has_value = absl::StrContains(kFlagsWithValue, word[at]);
        const bool known = has_value || absl::StrContains(kPlainFlags, word[at]) ||
                           (word[at] == 'F' && server_kind == ServerKind::kIrrd);
        terms.push_back({known ? word[at] : kNotAllowed, {}, i, at});
        attached = word.substr(at + 1);
        if (has_value) break;
      }
    }
    if (!absl::StrContains(kFlagsWithValue, terms.back().letter)) continue;
    terms.back().value =
        attached.empty() && i + 1 < words.size() ? string_view(words[++i]) : attached;
  }
  return terms;
}

std::string Without(string_view letters, std::vector<std::string> words,
                    const std::vector<Term>& terms) {
  for (size_t i = terms.size(); i-- > 0;) {
    const Term& term = terms[i];
    if (!absl::StrContains(letters, term.letter)) continue;
    std::string& word = words[term.word];
    word.erase(term.position, term.position == 0 ? word.size() : 1);
    if (word == "-") word.clear();
  }
  std::erase(words, "");
  return absl::StrJoin(words, " ");
}

std::optional<std::string> SourcesLeft(const std::vector<Term>& terms) {
  std::optional<std::string> sources;
  for (const Term& term : terms) {
    if (absl::StrContains("lLMxit", term.letter)) break;  // IRRd reads no flag after these.
    if (absl::StartsWith(term.value, "-")) continue;      // After `!s`, it would not be a source.
    if (term.letter == 's' || term.letter == 'a') sources = absl::AsciiStrToUpper(term.value);
  }
  return sources;
}

// What the terms say, but for those with the `ignored` letters.
std::string Meaning(const std::vector<Term>& terms, string_view ignored = "") {
  std::string meaning;
  for (const Term& term : terms) {
    if (!absl::StrContains(ignored, term.letter))
      (meaning += term.letter) += absl::StrCat(term.value, "\t");
  }
  return meaning;
}

// Taking a flag out of a cluster can leave another one, as `-k-g` becomes `--g`, or join two bytes
// into a character that nobody has checked.
bool ChangesMeaning(string_view letters, const std::vector<std::string>& words,
                    const std::vector<Term>& terms, ServerKind server_kind) {
  for (const Term& term : terms) {
    if (!absl::StrContains(letters, term.letter)) continue;
    if (!std::ranges::all_of(words[term.word], absl::ascii_isascii)) return true;
  }
  const std::vector<std::string> rest =
      absl::StrSplit(Without(letters, words, terms), ' ', absl::SkipEmpty());
  return Meaning(ReadTerms(rest, server_kind)) != Meaning(terms, letters);
}

Query ParseSearch(string_view line, ServerKind server_kind) {
  const std::vector<std::string> words = absl::StrSplit(line, ' ', absl::SkipEmpty());
  Query query{.kind = Kind::kSearch};
  // Taking out a flag or a space could turn the line into a `!` command.
  if (std::ranges::any_of(words, [](const std::string& word) { return word[0] == '!'; })) {
    return Refused(query, server_kind == ServerKind::kIrrd ? "a ! command must start its line"
                                                           : "this server has no ! commands");
  }
  const std::vector<Term> terms = ReadTerms(words, server_kind);
  std::string letters;
  for (const Term& term : terms) {
    letters += term.letter;
    if (term.letter == kNotAllowed) query.problem = NotAllowed(words[term.word]);
    if (term.letter == 'Z' && !IsReadable(term.value)) query.problem = NotAllowed(term.value);
  }
  const auto has = [&](char letter) { return absl::StrContains(letters, letter); };
  if ((has('k') && ChangesMeaning("k", words, terms, server_kind)) ||
      (has('K') && ChangesMeaning("kK", words, terms, server_kind))) {
    return Refused(query, "give -k and -K as words of their own");
  }
  // A server might read as a flag what we took for a value.
  if (has('g') || std::ranges::count(words, "-g") > 0) {
    query.kind = Kind::kMirror;
  } else if ((has('t') || has('v')) && letters.find_first_not_of("tvVkr") == std::string::npos) {
    query.kind = Kind::kTemplate;
  }
  query.unknown_shape = !query.problem.empty();
  query.persist = has('k');
  query.historic = has(kOldVersion);
  query.endless = query.persist && query.kind == Kind::kMirror && server_kind == ServerKind::kRipe;
  query.about_server = has('q') && letters.find_first_not_of("qVkr") == std::string::npos;
  query.line = Without(query.endless ? "" : "k", words, terms);
  if (has('K') && query.kind == Kind::kSearch) {
    // Else RIPE whois would add the contacts, which count against a daily limit.
    const bool adds_contacts = server_kind == ServerKind::kRipe && !has('r');
    query.in_full = (adds_contacts ? "-r " : "") + Without("kK", words, terms);
  }
  if (server_kind == ServerKind::kIrrd) query.sources = SourcesLeft(terms);
  return query;
}

}  // namespace

Query Query::Parse(string_view line, ServerKind server_kind) {
  line = absl::StripAsciiWhitespace(line);
  if (line.empty()) return {};
  if (server_kind == ServerKind::kIrrd) line = WithoutTag(line);
  Query query{.bang = server_kind == ServerKind::kIrrd && line[0] == '!'};
  if (line.size() > limits::kQueryBytes) {
    return Refused(query, absl::StrCat("the query is longer than the limit of ",
                                       limits::kQueryBytes, " bytes"));
  }
  if (!IsMadeOf(kKnownCharacters, line))
    return Refused(query, "a query may hold only printable ASCII, letters and digits");
  // IRRd 3 takes updates and reloads on this port, by default from its own machine.
  if (query.bang &&
      (absl::StartsWithIgnoreCase(line, "!us") || absl::StartsWithIgnoreCase(line, "!b"))) {
    return Refused(query, "the proxy passes on no command that changes a database");
  }
  if (query.bang) {
    query.kind = KindOfCommand(line);
    query.line = std::string(line);
    query.unknown_shape = query.kind == Kind::kUnknown;
    if (query.unknown_shape) query.problem = NotAllowed(line.substr(0, 2));
  } else {
    query = ParseSearch(line, server_kind);
  }
  if (query.problem.empty() && !IsMadeOf(kLatinCharacters, line))
    query.problem = "the signature policy allows only Latin letters in a query";
  return query;
}

}  // namespace rpslsig::whois
