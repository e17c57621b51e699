#include "mirror/input/files.h"

#include "base/limits.h"
#include "base/text.h"
#include "mirror/input/sequence.h"
#include "policy/ambiguity.h"
#include "whois/saved_reply.h"

namespace rpslsig::mirror {
namespace {

constexpr size_t kChunkRecords = 4096;

// If a JSON text sequence starts before any object does, skips to it and returns its line. Reads no
// further than it must, since a pipe may have no more to give yet.
absl::StatusOr<std::optional<uint64_t>> SkipToJson(std::unique_ptr<Input>& input) {
  std::string head;
  uint64_t line = 1;
  for (size_t at = 0, start = 0; at <= limits::kNrtm4BannerBytes; ++at) {
    if (at == head.size()) {
      ASSIGN_OR_RETURN(const size_t count, input->Append(head, 4096));
      if (count == 0) input.reset();
      if (count == 0) break;
    }
    if (head[at] == kRecordSeparator && at == start) {
      input = StringInput(head.substr(at), std::move(input));
      return line;
    }
    if (head[at] != '\n' && head[at] != '\r') continue;
    if (IsKnownClass(LeadingName(string_view(head).substr(start, at - start)))) break;
    if (head[at] == '\r' || at == 0 || head[at - 1] != '\r') ++line;
    start = at + 1;
  }
  input = StringInput(std::move(head), std::move(input));
  return std::nullopt;
}

// NRTMv4 records that SkipToJson did not reach must not pass for stray text.
absl::Status CheckNoJson(const Chunk& chunk) {
  for (const Record& record : chunk.records) {
    if (record.kind == Record::Kind::kStray && absl::StrContains(record.text, "\x1e{")) {
      return Invalid(Place(chunk.file, record.line),
                     ": NRTMv4 records follow an object, or a banner over the limit of ",
                     limits::kNrtm4BannerBytes, " bytes; give them as a file of their own");
    }
  }
  return absl::OkStatus();
}

class Source {
 public:
  Source(std::vector<std::string> locations, SourceOptions options)
      : locations_(std::move(locations)), options_(std::move(options)) {
    if (locations_.empty()) locations_.emplace_back("-");
  }

  absl::StatusOr<Chunk> Next() {
    while (true) {
      ASSIGN_OR_RETURN(Chunk chunk, NextOfFile());
      if (options_.in_sequence) RETURN_IF_ERROR(sequence_.Read(chunk));
      if (!chunk.records.empty() || opened_ == locations_.size()) return chunk;
      RETURN_IF_ERROR(Open(locations_[opened_++]));
    }
  }

 private:
  absl::StatusOr<Chunk> NextOfFile() {
    if (json_) return json_->Next();
    if (!text_) return Chunk();
    ASSIGN_OR_RETURN(Chunk chunk, text_->Next(kChunkRecords));
    RETURN_IF_ERROR(CheckNoJson(chunk));
    RETURN_IF_ERROR(chunk.records.empty() ? reply_.Finish(chunk.file) : reply_.Read(chunk));
    return chunk;
  }

  absl::Status Open(const std::string& location) {
    json_.reset();
    text_.reset();
    reply_ = {};
    sequence_.StartText();
    const std::string name = PublicName(location);
    ASSIGN_OR_RETURN(std::unique_ptr<Input> input, OpenLocation(location, options_.download));
    ASSIGN_OR_RETURN(input, DecodeInput(std::move(input), name));
    ASSIGN_OR_RETURN(const std::optional<uint64_t> line, SkipToJson(input));
    if (!line) {
      text_.emplace(std::move(input), name);
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(json_, Nrtm4Reader::Open(std::move(input), name, *line));
    if (!options_.in_sequence) return absl::OkStatus();
    return At(Printable(name), sequence_.StartNrtm4(json_->header()));
  }

  std::vector<std::string> locations_;
  const SourceOptions options_;
  size_t opened_ = 0;
  std::optional<Nrtm4Reader> json_;
  std::optional<Reader> text_;
  whois::SavedReply reply_;
  Sequence sequence_{options_.warn};
};

}  // namespace

ChunkSource ReadMirror(std::vector<std::string> locations, SourceOptions options) {
  return [source = std::make_shared<Source>(std::move(locations), std::move(options))] {
    return source->Next();
  };
}

}  // namespace rpslsig::mirror
