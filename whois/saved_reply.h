// What servers put around objects: NRTMv3's operations, and the lines of a reply to a `!` query.
#pragma once

#include <string>

#include "rpsl/reader.h"

namespace rpslsig::whois {

// One for each file. Framing counts only if it starts before the first object, so a `DEL` slipped
// into a dump cannot keep an object from being judged.
class SavedReply {
 public:
  // Turns framing into filler, and marks the objects of an NRTM stream with their operation.
  absl::Status Read(Chunk& chunk);

  // An error if the file was cut off.
  absl::Status Finish(const std::string& file) const;

  // Whether the file is what a registry sends, even if that is nothing, and not what a failed
  // download leaves: no bytes, or the text of an error.
  bool is_answer() const {
    return form_ != Form::kUnknown || from_registry_ || (has_comment_ && !has_other_text_);
  }

 private:
  enum class Form { kUnknown, kDump, kReplies, kNrtm };

  absl::Status ReadObject(Record& record);
  absl::Status ReadBetween(Record& record);
  absl::Status ReadComment(string_view line);
  // Whether the line is framing.
  absl::StatusOr<bool> ReadStray(string_view line);

  Form form_ = Form::kUnknown;
  bool open_ = false;  // `%END`, or a reply's `C`, has yet to come.
  Record::Change next_ = Record::Change::kNone;
  // Before the first object:
  std::string complaint_;
  bool from_registry_ = false;  // Such as its word that there is nothing to send.
  bool has_comment_ = false;
  bool has_other_text_ = false;
  uint64_t line_ = 0;
};

}  // namespace rpslsig::whois
