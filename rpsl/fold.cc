#include "rpsl/fold.h"

#include "absl/strings/str_split.h"

namespace rpslsig {
namespace {

constexpr string_view kIndent = "                ";
// Leaves room for `b=` or `a=`, and a semicolon.
constexpr size_t kPieceColumns = kFoldedColumns - kIndent.size() - 4;

size_t Columns(string_view text) {
  size_t columns = 0;
  for (const char c : text) columns = c == '\t' ? (columns | 7) + 1 : columns + 1;
  return columns;
}

// `start` is where the value starts in `line`.
void AppendFolded(string_view line, size_t start, string_view newline, std::string& out) {
  const size_t comment = std::min(line.find('#'), line.size());
  std::vector<string_view> words = absl::StrSplit(line.substr(start, comment - start),
                                                  absl::ByAnyChar(" \t"), absl::SkipEmpty());
  if (Columns(line) <= kFoldedColumns || words.size() < 2) return absl::StrAppend(&out, line);
  // The first word stays where it is, and a comment stays behind the last.
  words.front() = {line.data(), static_cast<size_t>(words.front().end() - line.data())};
  if (comment < line.size()) words.back() = line.substr(words.back().data() - line.data());
  absl::StrAppend(&out, words[0]);
  size_t column = Columns(words[0]);
  for (const string_view word : absl::MakeSpan(words).subspan(1)) {
    string_view before = " ";
    if (column + 1 + Columns(word) > kFoldedColumns) {
      absl::StrAppend(&out, newline);
      before = kIndent.size() + Columns(word) <= kFoldedColumns ? kIndent : "+";
      column = 0;
    }
    absl::StrAppend(&out, before, word);
    column += before.size() + Columns(word);
  }
}

// Scripts read keys, and RFC 9632's references to geofeeds, a line at a time.
bool MustStayWhole(const Object& object, const Attribute& attribute) {
  return &attribute == object.attributes().data() || attribute.Is("origin") ||
         IsSubmissionLine(attribute.name) ||
         (attribute.Is("remarks") && attribute.Value().starts_with("Geofeed "));
}

}  // namespace

std::string Fold(const Object& object) {
  return object.Edited([&](const Attribute& attribute) -> std::optional<std::string> {
    if (MustStayWhole(object, attribute)) return std::nullopt;
    std::string out;
    for (string_view rest = attribute.text; !rest.empty();) {
      const Line line = Line::First(rest, attribute.eol);
      string_view name;
      const Line::Kind kind = line.Classify(name);
      if (kind == Line::Kind::kAttribute || kind == Line::Kind::kContinuation) {
        AppendFolded(line.content, name.size() + 1, object.newline(), out);
      } else {
        absl::StrAppend(&out, line.content);
      }
      absl::StrAppend(&out, rest.substr(line.content.size(), line.size - line.content.size()));
      rest.remove_prefix(line.size);
    }
    return out;
  });
}

std::string WithFoldingPoints(string_view text, char after) {
  std::string out;
  while (text.size() > kPieceColumns) {
    size_t size = kPieceColumns;
    if (after != 0) size = std::min(text.rfind(after, kPieceColumns - 1), kPieceColumns - 1) + 1;
    absl::StrAppend(&out, text.substr(0, size), " ");
    text.remove_prefix(size);
  }
  return absl::StrCat(out, text);
}

}  // namespace rpslsig
