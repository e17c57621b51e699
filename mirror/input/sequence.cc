#include "mirror/input/sequence.h"

#include <algorithm>

#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/numbers.h"
#include "base/text.h"
#include "rpsl/key.h"

namespace rpslsig::mirror {
namespace {

using Change = Record::Change;

constexpr uint64_t kWarnings = 20;
constexpr size_t kStartBytes = 2048;

}  // namespace

absl::StatusOr<bool> Sequence::StartNrtm4(const Nrtm4Header& header) {
  is_json_ = true;
  source_ = header.delta ? std::optional(header.source) : std::nullopt;
  const auto [entry, first] = followed_.try_emplace(
      header.source, Followed{header.session, header.delta ? 0 : header.version, header.version});
  if (first) return true;
  Followed& before = entry->second;
  if (!header.delta) return Invalid("a snapshot must be the first file of its source");
  if (header.session != before.session) {
    return Invalid("its NRTMv4 session is not that of the file before; get a new snapshot");
  }
  if (header.version <= before.snapshot) return false;
  if (header.version != before.version + 1) {
    return Invalid("it is version ", header.version, ", and the file before was ", before.version,
                   "; give every delta, in order");
  }
  before.version = header.version;
  return true;
}

absl::Status Sequence::Read(Chunk& chunk) {
  for (Record& record : chunk.records) {
    absl::Status status;
    if (record.kind == Record::Kind::kFiller || record.kind == Record::Kind::kStray) {
      if (!is_json_) status = ReadStartLines(record);
    } else if (record.change != Change::kNone) {
      Confine(chunk.file, record);
    } else if (record.StartsObject() && source_) {
      status = Invalid(
          "this is part of an NRTM stream within a dump, where it would change nothing; give the "
          "stream as a file of its own");
    }
    if (!status.ok()) return At(Place(chunk.file, record.line), status);
  }
  return absl::OkStatus();
}

// `%START Version: 3 RIPE 10-20`
absl::Status Sequence::ReadStartLines(const Record& record) {
  for (string_view line : absl::StrSplit(record.text, record.eol)) {
    if (!absl::ConsumePrefix(&line, "%START Version:")) continue;
    const std::vector<string_view> words =
        absl::StrSplit(line.substr(0, kStartBytes), absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.size() < 3) return Invalid("the %START line lacks its source or its serials");
    source_ = absl::AsciiStrToUpper(words[1]);
    const auto serial = ParseDecimal(words[2].substr(words[2].find('-') + 1), UINT64_MAX);
    if (source_ == last_source_ && serial && serial < last_serial_) {
      return Invalid("the NRTM stream ends at serial ", *serial, ", and the one before at ",
                     last_serial_, "; give them in order");
    }
    last_source_ = *source_;
    last_serial_ = serial.value_or(0);
  }
  return absl::OkStatus();
}

void Sequence::Confine(const std::string& file, Record& record) {
  const Object object(record);
  const std::string source = source_.value_or("");
  if (std::ranges::any_of(object.attributes(), [&](const Attribute& attribute) {
        return attribute.Is("source") && !absl::EqualsIgnoreCase(attribute.Value(), source);
      })) {
    if (++foreign_ <= kWarnings && warn_) {
      warn_(absl::StrCat(Place(file, record.line), ": ", Describe(object),
                         ": the change is ignored: its source is not the stream's, ",
                         Quoted(source),
                         foreign_ == kWarnings ? " (further ones are not named)" : ""));
    }
    record.kind = Record::Kind::kFiller;
    record.change = Change::kNone;
  } else {
    record.stream_source = &*sources_.insert(source).first;
  }
}

}  // namespace rpslsig::mirror
