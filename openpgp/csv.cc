#include "openpgp/csv.h"

#include <iconv.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "base/limits.h"
#include "base/text.h"

namespace rpslsig::openpgp {
namespace {

std::string Trimmed(string_view cell) {
  // No-break space, zero-width space and byte-order mark: invisible, and common in pasted text.
  constexpr string_view kBlanks[] = {"\xc2\xa0", "\xe2\x80\x8b", "\xef\xbb\xbf"};
  for (size_t size = 0; size != cell.size();) {
    size = cell.size();
    cell = absl::StripAsciiWhitespace(cell);
    for (const string_view blank : kBlanks) {
      cell = absl::StripSuffix(absl::StripPrefix(cell, blank), blank);
    }
  }
  return std::string(cell);
}

class RowReader {
 public:
  RowReader(string_view text, char separator) : rest_(text), ends_{separator, '\n'} {}

  bool AtEnd() const { return rest_.empty(); }
  bool line_ended() const { return line_ended_; }

  absl::StatusOr<Row> Next() {
    Row row{.number = ++number_};
    for (bool more = true; more;) {
      ASSIGN_OR_RETURN(std::string cell, ReadCell());
      // Spreadsheets may pad a row with thousands of empty cells.
      if (row.cells.size() < limits::kLotColumns) {
        row.cells.push_back(std::move(cell));
      } else if (!cell.empty()) {
        return absl::ResourceExhaustedError(absl::StrCat(
            "row ", number_, ": more than the limit of ", limits::kLotColumns, " columns"));
      }
      more = !rest_.empty() && rest_[0] != '\n';
      line_ended_ = !rest_.empty();
      if (!rest_.empty()) rest_.remove_prefix(1);
    }
    return row;
  }

 private:
  std::string TakeBare() {
    const string_view cell = rest_.substr(0, rest_.find_first_of(ends_));
    rest_.remove_prefix(cell.size());
    return Trimmed(cell);
  }

  absl::StatusOr<std::string> ReadCell() {
    while (absl::ConsumePrefix(&rest_, " ")) {
    }
    if (!absl::ConsumePrefix(&rest_, "\"")) return TakeBare();
    std::string cell;
    while (true) {
      const size_t quote = rest_.find('"');
      if (quote == string_view::npos) return Invalid("row ", number_, ": a quote is never closed");
      absl::StrAppend(&cell, rest_.substr(0, quote));
      rest_.remove_prefix(quote + 1);
      if (!absl::ConsumePrefix(&rest_, "\"")) break;
      cell += '"';
    }
    if (!TakeBare().empty()) {
      return Invalid("row ", number_, ": text follows the closing quote of ", Quoted(cell));
    }
    return Trimmed(cell);
  }

  string_view rest_;
  std::string ends_;
  size_t number_ = 0;
  bool line_ended_ = false;
};

bool IsFilled(const std::string& cell) { return !cell.empty(); }

absl::StatusOr<std::vector<Row>> ReadRows(Row header, RowReader& reader) {
  const size_t written_width = header.cells.size();
  while (header.cells.back().empty()) header.cells.pop_back();
  const size_t width = header.cells.size();
  std::vector<Row> rows;
  rows.push_back(std::move(header));
  while (!reader.AtEnd()) {
    ASSIGN_OR_RETURN(Row row, reader.Next());
    if (std::ranges::none_of(row.cells, IsFilled)) continue;
    // Spreadsheets may leave out the empty cells at the end of a row, but do end its line.
    if (row.cells.size() < written_width && !reader.line_ended()) {
      return Invalid("row ", row.number, ": the file ends after ", row.cells.size(), " of ",
                     written_width, " cells; is it cut off?");
    }
    while (row.cells.back().empty()) row.cells.pop_back();
    if (row.cells.size() > width) {
      return Invalid("row ", row.number, ": ", Quoted(row.cells.back()),
                     " is beyond the last column; quote a value that holds the separator");
    }
    if (rows.size() > limits::kLotRows) {
      return Invalid("more than the limit of ", limits::kLotRows, " rows");
    }
    row.cells.resize(width);
    row.cells.shrink_to_fit();
    rows.push_back(std::move(row));
  }
  return rows;
}

}  // namespace

absl::StatusOr<std::vector<Row>> ParseTable(string_view text, string_view key_column) {
  std::string separators = ",;\t|";
  const string_view first_line = text.substr(0, text.find('\n'));
  if (first_line.size() == 5 && absl::StartsWithIgnoreCase(first_line, "sep=")) {
    separators = first_line.back();
    text.remove_prefix(std::min(text.size(), first_line.size() + 1));
  }
  const auto is_key = [&](const std::string& cell) {
    return absl::EqualsIgnoreCase(cell, key_column);
  };
  std::vector<RowReader> readers;
  for (const char separator : separators) readers.emplace_back(text, separator);
  absl::Status too_wide;
  for (size_t i = 0; i < limits::kLotTitleRows; ++i) {
    for (RowReader& reader : readers) {
      absl::StatusOr<Row> row = reader.Next();
      if (row.ok() && std::ranges::any_of(row->cells, is_key)) {
        return ReadRows(*std::move(row), reader);
      }
      if (absl::IsResourceExhausted(row.status())) too_wide.Update(row.status());
    }
  }
  if (absl::StartsWith(text, "\xd0\xcf\x11\xe0")) {
    return Invalid("this is a workbook; save it as CSV");
  }
  RETURN_IF_ERROR(too_wide);
  return Invalid("no header with a column ", Quoted(key_column), " in the first ",
                 limits::kLotTitleRows, " rows");
}

absl::StatusOr<std::string> Transcode(std::string text, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    return Invalid("unknown encoding ", Quoted(encoding), "; `iconv -l` lists them");
  }
  std::string converted(4 * text.size() + 4, '\0');
  char* in = text.data();
  char* out = converted.data();
  size_t in_left = text.size();
  size_t out_left = converted.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv(converter, nullptr, nullptr, &out, &out_left);  // Some hold back their last letter.
  iconv_close(converter);
  converted.resize(converted.size() - out_left);
  if (in_left == 0) return converted;
  return Invalid("line ", std::ranges::count(converted, '\n') + 1, " is not ", Printable(encoding));
}

}  // namespace rpslsig::openpgp
