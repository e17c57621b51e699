#include "whois/saved_reply.h"

#include <algorithm>

#include "absl/strings/strip.h"
#include "base/text.h"
#include "rpsl/object.h"
#include "rpsl/server_remark.h"

namespace rpslsig::whois {
namespace {

using Change = Record::Change;

bool IsDigits(string_view text) { return std::ranges::all_of(text, absl::ascii_isdigit); }

// Version 1 has no serial after the word.
Change OperationOf(string_view line) {
  const Change change = absl::ConsumePrefix(&line, "ADD")   ? Change::kAdd
                        : absl::ConsumePrefix(&line, "DEL") ? Change::kDelete
                                                            : Change::kNone;
  return IsDigits(absl::StripLeadingAsciiWhitespace(line)) ? change : Change::kNone;
}

absl::Status LacksObject() { return Invalid("the NRTM operation before this line has no object"); }

}  // namespace

absl::Status SavedReply::Read(Chunk& chunk) {
  if (form_ == Form::kDump) return absl::OkStatus();
  for (Record& record : chunk.records) {
    if (record.kind == Record::Kind::kOverflow) continue;
    line_ = record.line;
    const absl::Status status = record.StartsObject() ? ReadObject(record) : ReadBetween(record);
    if (!status.ok()) return At(Place(chunk.file, line_), status);
    if (form_ == Form::kDump) break;
  }
  return absl::OkStatus();
}

absl::Status SavedReply::ReadObject(Record& record) {
  if (form_ == Form::kUnknown) {
    // Anything else may be a banner.
    if (IsKnownClass(record.text.substr(0, record.text.find(':')))) {
      form_ = Form::kDump;
    } else if (absl::StrContains(record.text, "%START Version:")) {
      record.kind = Record::Kind::kStray;
      return ReadBetween(record);
    } else {
      // A registry may have classes of its own, or only deleted copies.
      (Object(record).Find("source") != nullptr ? from_registry_ : has_other_text_) = true;
    }
  }
  if (form_ != Form::kNrtm) return absl::OkStatus();
  record.change = std::exchange(next_, Change::kNone);
  if (record.change != Change::kNone) return absl::OkStatus();
  return Invalid("an object in an NRTM stream has no ADD or DEL before it");
}

absl::Status SavedReply::ReadBetween(Record& record) {
  bool only_framing = true;
  for (string_view rest = record.text; !rest.empty(); ++line_) {
    const Line line = Line::First(rest, record.eol);
    rest.remove_prefix(line.size);
    const string_view content = absl::StripTrailingAsciiWhitespace(line.content);
    has_comment_ = has_comment_ || (record.kind == Record::Kind::kFiller && !content.empty());
    if (absl::StartsWith(content, "%")) {
      RETURN_IF_ERROR(ReadComment(content));
      only_framing = false;
    } else if (record.kind == Record::Kind::kStray) {
      ASSIGN_OR_RETURN(const bool framing, ReadStray(content));
      only_framing = only_framing && framing;
    }
  }
  if (only_framing) record.kind = Record::Kind::kFiller;
  return absl::OkStatus();
}

absl::Status SavedReply::ReadComment(string_view line) {
  if (form_ == Form::kReplies) return absl::OkStatus();
  if (absl::StartsWith(line, "%START Version:")) {
    if (open_) return Invalid("an NRTM stream starts here, and the one before has no %END");
    form_ = Form::kNrtm;
    open_ = true;
  } else if (form_ == Form::kNrtm && absl::StartsWith(line, "%END")) {
    if (next_ != Change::kNone) return LacksObject();
    open_ = false;
  } else if (form_ == Form::kUnknown) {
    const ServerRemark remark = RemarkIn(line);
    if (remark == ServerRemark::kComplaint) complaint_ = std::string(line);
    from_registry_ = from_registry_ || remark == ServerRemark::kNothingToSend;
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> SavedReply::ReadStray(string_view line) {
  if (line.empty()) return false;
  if (const Change change = OperationOf(line); change != Change::kNone) {
    if (form_ != Form::kNrtm) return Invalid("an NRTM operation has no %START line before it");
    if (next_ != Change::kNone) return LacksObject();
    next_ = change;
    open_ = true;  // RIPE's server goes on after an %END.
    return true;
  }
  if (form_ == Form::kNrtm) return false;
  if (line.size() > 1 && line[0] == 'A' && IsDigits(line.substr(1))) {
    form_ = Form::kReplies;
    open_ = true;
    return true;
  }
  if (!open_ && (line == "F" || absl::StartsWith(line, "F "))) return ServerFailure(line);
  if (line == "C") open_ = false;
  const bool framing = line == "C" || line == "D";
  (framing || line == "EOF" ? from_registry_ : has_other_text_) = true;
  return framing;
}

absl::Status SavedReply::Finish(const std::string& file) const {
  if (form_ == Form::kUnknown && !from_registry_ && !complaint_.empty())
    return At(Printable(file), ServerFailure(complaint_));
  if (!open_) return absl::OkStatus();
  return Invalid(Printable(file), form_ == Form::kNrtm
                                      ? ": the NRTM stream is cut off: it has no %END"
                                      : ": the whois reply is cut off: it has no closing C");
}

}  // namespace rpslsig::whois
