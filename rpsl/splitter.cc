#include "rpsl/splitter.h"

#include <algorithm>

#include "absl/strings/strip.h"
#include "base/limits.h"
#include "rpsl/classes.h"

namespace rpslsig {
namespace {

using Kind = Line::Kind;

// Files that were joined keep their marks.
constexpr string_view kByteOrderMark = "\xef\xbb\xbf";

// Another reader might end a line there, and find an attribute that we do not see.
bool MayHideLine(const Line& line) {
  const string_view end = FalseLineEnd::Find(line.content);
  return !end.empty() && std::any_of(end.begin(), line.content.end(), [](char c) {
    return c == '\r' || c == '\0' || absl::ascii_isgraph(c);
  });
}

}  // namespace

std::optional<Record> Splitter::Take(string_view& text, bool at_end) {
  if (text.empty()) return std::nullopt;
  if (mid_line_) {
    const Line rest = Line::First(text, eol_);
    return Emit(Record::Kind::kOverflow, text, {rest.size, rest.ended ? 1U : 0U});
  }
  if (overflowing_) {
    std::optional<Record> more = TakeObject(text, at_end, {});
    if (more || overflowing_) return more;
  }
  const std::optional<Line> line = NextLine(text, at_end);
  if (!line) return std::nullopt;
  if (absl::StartsWith(text, kByteOrderMark)) {
    const Record mark{Record::Kind::kFiller, text.substr(0, kByteOrderMark.size()), line_, eol_};
    text.remove_prefix(kByteOrderMark.size());
    return mark;
  }
  string_view name;
  return line->Classify(name) == Kind::kAttribute ? TakeObject(text, at_end, name)
                                                  : TakeBetween(text, at_end);
}

std::optional<Line> Splitter::NextLine(string_view text, bool at_end) const {
  if (text.empty()) return std::nullopt;
  const Line line = Line::First(text, eol_);
  if (line.ended || at_end || line.size > limits::kObjectBytes) return line;
  return std::nullopt;
}

// Sets `belongs` unless the line is part of the object only if more of the object follows.
[[gnu::always_inline]] inline bool Splitter::EndsObject(const Line& line, Progress& progress,
                                                        bool& belongs) const {
  string_view name;
  belongs = true;
  switch (line.Classify(name)) {
    case Kind::kEmpty:
      return true;
    case Kind::kAttribute:
      // A banner such as "Note: ..." reads like an object, and must not hide the one below it.
      if (progress.gap ? StartsObjectAfterGap(name)
                       : !progress.known_class && ClassNamed(name) != ObjectClass::kOther) {
        return true;
      }
      progress.gap = false;
      break;
    case Kind::kContinuation:
      progress.gap = false;
      break;
    case Kind::kBlank:
      belongs = origin_ == Origin::kReply;
      progress.gap = !belongs;
      break;
    case Kind::kComment:
      belongs = MayHideLine(line);
      break;
    case Kind::kStray: {
      Line unmarked = line;
      if (absl::ConsumePrefix(&unmarked.content, kByteOrderMark)) {
        const Kind kind = unmarked.Classify(name);
        if (kind == Kind::kAttribute && IsKnownClass(name)) return true;
      }
      // A lenient reader might take it for an attribute, so it has to spoil the object.
      belongs = absl::StrContains(line.content, ':') || MayHideLine(line);
      progress.gap = true;
      break;
    }
  }
  return false;
}

std::optional<Record> Splitter::TakeObject(string_view& text, bool at_end, string_view class_name) {
  const bool continued = overflowing_.has_value();
  Progress progress = overflowing_.value_or(Progress{.known_class = IsKnownClass(class_name)});
  Extent scanned;
  Extent object;
  bool ended = false;
  while (scanned.size <= limits::kObjectBytes) {
    const std::optional<Line> line = NextLine(text.substr(scanned.size), at_end);
    bool belongs = true;
    ended = line ? (continued || scanned.size > 0) && EndsObject(*line, progress, belongs) : at_end;
    if (ended || !line) break;
    scanned = {scanned.size + line->size, scanned.lines + (line->ended ? 1 : 0)};
    if (belongs) object = scanned;
  }
  if (!continued && scanned.size <= limits::kObjectBytes) {
    if (!ended) return std::nullopt;
    const std::optional<string_view> sequel = SequelOf(text, object.size, at_end, class_name);
    if (!sequel) return std::nullopt;
    Record record = Emit(Record::Kind::kObject, text, object);
    record.sequel = *sequel;
    return record;
  }
  overflowing_ = ended ? std::nullopt : std::optional(progress);
  if (scanned.size == 0) return std::nullopt;
  return Emit(continued ? Record::Kind::kOverflow : Record::Kind::kOversize, text, scanned);
}

// Nothing if more input is needed.
std::optional<string_view> Splitter::SequelOf(string_view text, size_t size, bool at_end,
                                              string_view class_name) const {
  const bool nothing_follows = size == text.size() ? at_end : text[size] == eol_;
  if (nothing_follows || ClassNamed(class_name) == ObjectClass::kOther) return string_view();
  size_t at = 0;
  int sources = 0;
  bool may_end_early = false;
  while (at <= limits::kObjectBytes) {
    const std::optional<Line> line = NextLine(text.substr(at), at_end);
    if (!line && !at_end) return std::nullopt;
    string_view name;
    if (!line || line->Classify(name) == Kind::kEmpty) break;
    sources += IsNamed(name, "source") ? 1 : 0;
    if (at >= size) {
      // IRRd refuses the whole, so this is only a file with blanks on its separating lines.
      const bool repeats = IsNamed(name, class_name);
      if (!may_end_early && (repeats || (sources > 1 && IsNamed(name, "source"))))
        return string_view();
      if (repeats) break;
      may_end_early =
          may_end_early || line->content.find_first_of({"\r\0", 2}) != string_view::npos;
    }
    at += line->size;
  }
  return text.substr(size, at - size);
}

std::optional<Record> Splitter::TakeBetween(string_view& text, bool at_end) {
  Extent extent;
  bool stray = false;
  while (const std::optional<Line> line = NextLine(text.substr(extent.size), at_end)) {
    string_view name;
    const Kind kind = line->Classify(name);
    const bool is_stray = kind == Kind::kStray || kind == Kind::kContinuation ||
                          (kind == Kind::kComment && MayHideLine(*line));
    if (extent.size > 0 && (kind == Kind::kAttribute || is_stray != stray ||
                            absl::StartsWith(line->content, kByteOrderMark))) {
      break;
    }
    stray = is_stray;
    if (kind == Kind::kEmpty) open_.reset();
    extent = {extent.size + line->size, extent.lines + (line->ended ? 1 : 0)};
  }
  return Emit(stray ? Record::Kind::kStray : Record::Kind::kFiller, text, extent);
}

Record Splitter::Emit(Record::Kind kind, string_view& text, Extent extent) {
  Record record{kind, text.substr(0, extent.size), line_, eol_};
  if (record.StartsObject() || kind == Record::Kind::kStray) {
    record.glued = open_ && (record.StartsObject() || open_ != Record::Kind::kStray);
    open_ = kind;
  }
  text.remove_prefix(extent.size);
  line_ += extent.lines;
  mid_line_ = record.text.back() != eol_;
  return record;
}

}  // namespace rpslsig
