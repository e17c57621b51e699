#include "openpgp/lot_table.h"

#include <re2/re2.h>

#include <algorithm>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "base/file.h"
#include "base/input.h"
#include "base/limits.h"
#include "base/text.h"
#include "openpgp/csv.h"

namespace rpslsig::openpgp {
namespace {

constexpr string_view kOtherColumns[] = {"key", "id", "image", "data", "expires", "file"};

// The name of each column as we spell it; empty for one to pass over.
absl::StatusOr<std::vector<std::string>> ReadHeader(const Row& header, const LotOptions& options) {
  std::vector<std::string> names;
  for (const std::string& cell : header.cells) {
    std::string name = absl::StrContains(cell, '@') ? cell : absl::AsciiStrToLower(cell);
    if (std::ranges::any_of(options.ignored_columns, [&](const std::string& ignored) {
          return absl::EqualsIgnoreCase(ignored, cell);
        })) {
      name.clear();
    } else if (absl::StrContains(name, '@')) {
      RETURN_IF_ERROR(TextNotation(name, "").status());
    } else if (!name.empty() && !IsTextNotation(name) &&
               std::ranges::count(kOtherColumns, string_view(name)) == 0) {
      return Invalid("unknown column ", Quoted(cell), "; rename it, or give --ignore-column");
    }
    if (!name.empty() && name != "data" && std::ranges::count(names, name) != 0) {
      return Invalid("two columns are named ", Quoted(name));
    }
    names.push_back(std::move(name));
  }
  return names;
}

// A signature would make a spreadsheet's damage permanent.
absl::Status CheckCell(const std::string& name, const std::string& cell) {
  static const RE2 kRounded(R"(\d[.,]\d+[Ee]\+\d+|\dE\+\d\d)");
  static const RE2 kFormula(R"(#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|#{3,})|=".*")");
  if (!IsUtf8(cell)) {
    return Invalid(name, " ", Quoted(cell),
                   " is not UTF-8; save the table as CSV UTF-8, or name "
                   "its code page, as in --encoding windows-1252");
  }
  if (RE2::FullMatch(cell, kRounded)) {
    return Invalid(name, " ", Quoted(cell),
                   " is a number that the spreadsheet has rounded; format the column as text");
  }
  if (RE2::FullMatch(cell, kFormula)) {
    return Invalid(name, " ", Quoted(cell), " is a spreadsheet's formula or error, not a value");
  }
  // Two stray quotes would also fold the rows between them into one cell.
  if (Printable(cell) != cell && !(name == "key" && IsInlineKey(cell))) {
    return Invalid(name, " ", Quoted(cell), " holds a line break or a control character");
  }
  return absl::OkStatus();
}

// Replaces the default of the same name, if there is one.
template <typename Named>
void Override(std::vector<Named>& list, size_t defaults, Named item) {
  const auto same = std::ranges::find(list, item.name, &Named::name);
  if (static_cast<size_t>(same - list.begin()) < defaults) {
    *same = std::move(item);
  } else {
    list.push_back(std::move(item));
  }
}

absl::Status ReadCell(const std::string& name, std::string cell,
                      const std::filesystem::path& folder, const Order& defaults, LotRow& row) {
  RETURN_IF_ERROR(CheckCell(name, cell));
  const bool is_path = name == "key" ? !IsInlineKey(cell) : name == "image" || name == "data";
  if (is_path) std::ranges::replace(cell, '\\', '/');
  if (name == "key") {
    row.order.key = is_path ? std::string(folder / cell) : cell;
  } else if (name == "id") {
    row.order.id = cell;
  } else if (name == "image") {
    row.order.image = folder / cell;
  } else if (name == "data") {
    Override(row.order.data, defaults.data.size(), ParseDataFile(cell, folder));
  } else if (name == "expires") {
    row.order.expires = cell;
  } else if (name == "file") {
    if (cell[0] == '.' || cell.size() > 255 || cell.find_first_of("/\\") != std::string::npos) {
      return Invalid("file ", Quoted(cell),
                     " must be a plain name, without a folder or a leading dot");
    }
    row.file = cell;
  } else {
    ASSIGN_OR_RETURN(Notation notation, TextNotation(name, cell));
    Override(row.order.notations, defaults.notations.size(), std::move(notation));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<LotRow>> ReadTableRows(string_view text, const std::string& folder,
                                                  const LotOptions& options) {
  ASSIGN_OR_RETURN(const std::vector<Row> table, ParseTable(text, "key"));
  const Row& header = table.front();
  ASSIGN_OR_RETURN(const std::vector<std::string> names,
                   At(absl::StrCat("row ", header.number), ReadHeader(header, options)));
  if (table.size() == 1) return Invalid("no rows follow the header");
  std::vector<LotRow> rows;
  size_t notation_bytes = 0;
  for (size_t r = 1; r < table.size(); ++r) {
    LotRow row{.number = table[r].number, .order = options.defaults};
    for (size_t c = 0; c < names.size() && row.fault.ok(); ++c) {
      const std::string& cell = table[r].cells[c];
      if (cell.empty()) continue;
      if (header.cells[c].empty()) {
        row.fault = Invalid(Quoted(cell), " is in column ", c + 1, ", which has no name");
      } else if (!names[c].empty()) {
        row.fault = ReadCell(names[c], cell, folder, options.defaults, row);
      }
    }
    if (row.order.key.empty()) row.fault.Update(Invalid("the key is missing"));
    // Each row has its own copy of the defaults, so a short table could take all memory.
    for (const Notation& notation : row.order.notations) notation_bytes += notation.value.size();
    if (notation_bytes > limits::kLotOutputBytes) {
      return TooLarge("the lot's output", limits::kLotOutputBytes);
    }
    rows.push_back(std::move(row));
  }
  return rows;
}

}  // namespace

absl::StatusOr<std::vector<LotRow>> ReadLotTable(const std::string& path,
                                                 const LotOptions& options) {
  absl::StatusOr<std::string> content = ReadContent(path, limits::kLotFileBytes);
  if (absl::IsUnimplemented(content.status()))
    return Invalid(content.status().message(), ", or if this is a workbook, save it as CSV");
  ASSIGN_OR_RETURN(std::string text, std::move(content));
  // Text in a code page is next to never valid UTF-8, so a table saved as Unicode stays as it is.
  if (!options.encoding.empty() && (!IsUtf8(text) || absl::StrContains(text, '\x1b'))) {
    ASSIGN_OR_RETURN(text, At(NameOf(path), Transcode(std::move(text), options.encoding)));
  }
  ASSIGN_OR_RETURN(text, DecodeText(std::move(text), NameOf(path), limits::kLotFileBytes));
  if (absl::EndsWith(text, "\x1a")) text.pop_back();  // The end-of-file mark of DOS.
  return At(NameOf(path), ReadTableRows(text, DirectoryOf(path), options));
}

}  // namespace rpslsig::openpgp
