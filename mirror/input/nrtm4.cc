#include "mirror/input/nrtm4.h"

#include <algorithm>

#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "rpsl/classes.h"

namespace rpslsig::mirror {
namespace {

using Change = Record::Change;

constexpr size_t kBatchBytes = size_t{128} << 10;
constexpr size_t kBatchRecords = 2048;

// A value that is about to be written into an object must stay on its line.
absl::StatusOr<string_view> OneLine(const JsonFields& fields, const std::string& name) {
  ASSIGN_OR_RETURN(const string_view value, fields.String(name));
  if (value.empty() || std::ranges::any_of(value, absl::ascii_iscntrl)) {
    return Invalid("'", name, "' is empty or has a control character");
  }
  return value;
}

absl::StatusOr<Nrtm4Header> ParseHeader(const JsonFields& fields) {
  ASSIGN_OR_RETURN(const uint64_t protocol, fields.Integer("nrtm_version"));
  if (protocol != 4) return Invalid("nrtm_version is ", protocol, ", not 4");
  ASSIGN_OR_RETURN(const string_view type, fields.String("type"));
  if (type != "snapshot" && type != "delta") {
    return Invalid("the type is ", Quoted(type), ", not snapshot or delta");
  }
  ASSIGN_OR_RETURN(const string_view source, OneLine(fields, "source"));
  if (source.size() > limits::kNrtm4SourceBytes) {
    return TooLarge("'source'", limits::kNrtm4SourceBytes);
  }
  ASSIGN_OR_RETURN(const string_view session, fields.String("session_id"));
  ASSIGN_OR_RETURN(const uint64_t version, fields.Integer("version"));
  return Nrtm4Header{type == "delta", absl::AsciiStrToUpper(source), std::string(session), version};
}

absl::StatusOr<std::string> DeletedObject(const JsonFields& fields, string_view source) {
  ASSIGN_OR_RETURN(const string_view name, OneLine(fields, "object_class"));
  if (!std::ranges::all_of(name, [](char c) { return absl::ascii_isalnum(c) || c == '-'; })) {
    return Invalid(Quoted(name), " is not the name of a class");
  }
  ASSIGN_OR_RETURN(const string_view primary_key, OneLine(fields, "primary_key"));
  std::string key = absl::AsciiStrToUpper(primary_key);
  if (IsOneOf(name, {"route", "route6"})) {
    const size_t origin = key.rfind("AS");
    if (origin == std::string::npos) return Invalid(Quoted(primary_key), " has no origin");
    key.insert(origin, "\norigin: ");
  } else if (IsOneOf(name, {"person", "role"})) {
    key.insert(0, "\nnic-hdl: ");
  }
  return absl::StrCat(name, ": ", key, "\nsource: ", source, "\n");
}

}  // namespace

absl::StatusOr<Nrtm4Reader> Nrtm4Reader::Open(std::unique_ptr<Input> input, std::string file,
                                              uint64_t line) {
  Nrtm4Reader reader(std::move(input), std::move(file), line);
  ASSIGN_OR_RETURN(const std::optional<JsonFields> first, reader.NextRecord());
  ASSIGN_OR_RETURN(reader.header_, At(Place(reader.file_, reader.line_) + ": the NRTMv4 header",
                                      ParseHeader(first.value_or(JsonFields()))));
  return reader;
}

absl::StatusOr<Chunk> Nrtm4Reader::Next() {
  struct Entry {
    size_t end;
    uint64_t line;
    Change change;
  };
  Chunk chunk{.file = file_, .starts_file = records_ == 0};
  const auto bytes = std::make_shared<std::string>();
  std::vector<Entry> entries;
  for (; bytes->size() < kBatchBytes && entries.size() < kBatchRecords; ++records_) {
    ASSIGN_OR_RETURN(const std::optional<JsonFields> fields, NextRecord());
    if (!fields) break;
    const absl::StatusOr<Change> change = AppendObject(*fields, *bytes);
    if (!change.ok()) return At(Place(file_, line_), change.status());
    entries.push_back({bytes->size(), line_, *change});
  }
  if (header_.delta && records_ == 0) {
    return Invalid(Printable(file_), ": the NRTMv4 delta is cut off: it has no change");
  }
  size_t start = 0;
  for (const Entry& entry : entries) {
    string_view text = string_view(*bytes).substr(start, entry.end - start);
    start = entry.end;
    Splitter splitter(Splitter::Origin::kReply);
    for (size_t count = 1; std::optional<Record> record = splitter.Take(text, true); ++count) {
      if (count > limits::kNrtm4RecordParts) {
        return Invalid(Place(file_, entry.line), ": the record is not one object: it has ",
                       "more than the limit of ", limits::kNrtm4RecordParts, " parts");
      }
      record->line = entry.line;
      if (record->StartsObject()) record->change = entry.change;
      chunk.records.push_back(*record);
    }
  }
  chunk.bytes = bytes;
  return chunk;
}

absl::StatusOr<Change> Nrtm4Reader::AppendObject(const JsonFields& fields, std::string& out) const {
  if (header_.delta) {
    ASSIGN_OR_RETURN(const string_view action, fields.String("action"));
    if (action == "delete") {
      ASSIGN_OR_RETURN(const std::string text, DeletedObject(fields, header_.source));
      out += text;
      return Change::kDelete;
    }
    if (action != "add_modify") {
      return Invalid("the action is ", Quoted(action), ", not add_modify or delete");
    }
  }
  ASSIGN_OR_RETURN(const string_view text, fields.String("object"));
  if (text.empty()) return Invalid("'object' is empty");
  out.append(text.data(), text.size());
  return header_.delta ? Change::kAdd : Change::kNone;
}

absl::StatusOr<std::optional<JsonFields>> Nrtm4Reader::NextRecord() {
  while (!at_end_ || used_ < buffer_.size()) {
    ASSIGN_OR_RETURN(const string_view text, NextText());
    line_ = next_line_;
    const auto ends = std::ranges::count(text, '\n');
    next_line_ += ends > 0 ? ends : std::ranges::count(text, '\r');
    if (absl::StripLeadingAsciiWhitespace(text).empty()) continue;
    absl::StatusOr<JsonFields> fields = JsonFields::Parse(text);
    // JSON is UTF-8, so a file in Latin-1 was converted from that.
    if (!fields.ok() && !IsUtf8(text)) fields = JsonFields::Parse(ToUtf8(text));
    if (!fields.ok()) return At(Place(file_, line_), fields.status());
    return *std::move(fields);
  }
  return std::nullopt;
}

// The text up to the next separator. It is good until the next call.
absl::StatusOr<string_view> Nrtm4Reader::NextText() {
  size_t end = buffer_.find(kRecordSeparator, used_);
  while (end == std::string::npos && !at_end_ &&
         buffer_.size() - used_ <= limits::kNrtm4RecordBytes) {
    buffer_.erase(0, std::exchange(used_, 0));
    const size_t searched = buffer_.size();
    ASSIGN_OR_RETURN(const size_t count, input_->Append(buffer_, kBatchBytes));
    at_end_ = count == 0;
    end = buffer_.find(kRecordSeparator, searched);
  }
  const string_view text = string_view(buffer_).substr(used_, end - used_);
  if (text.size() > limits::kNrtm4RecordBytes) {
    return TooLarge(absl::StrCat(file_, ":", next_line_, ": the NRTMv4 record"),
                    limits::kNrtm4RecordBytes);
  }
  if (end == std::string::npos && text.empty()) {
    return Invalid(Place(file_, next_line_), ": the NRTMv4 file is cut off");
  }
  used_ += text.size() + (end == std::string::npos ? 0 : 1);
  return text;
}

}  // namespace rpslsig::mirror
