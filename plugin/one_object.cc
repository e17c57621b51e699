#include "plugin/one_object.h"

#include "base/file.h"
#include "base/limits.h"
#include "rpsl/pasted.h"
#include "rpsl/reader.h"

namespace rpslsig {
namespace {

constexpr char kName[] = "the text";
constexpr size_t kRecordsAtOnce = 8;

absl::Status Add(const Record& record, OneObject& result) {
  if (record.kind == Record::Kind::kFiller) {
    absl::StrAppend(result.text.empty() ? &result.before : &result.after, record.text);
    return absl::OkStatus();
  }
  if (record.kind == Record::Kind::kStray) {
    std::string why =
        absl::StrCat("line ", record.line, " is not part of an RPSL object (RFC 2622, 2)");
    // With the object above it, the line shows whether it was wrapped.
    const std::string text = absl::StrCat(result.text, record.text);
    AddPastingDamage(Object(text, record.eol), why);
    return Invalid(why);
  }
  if (!result.text.empty())
    return Invalid("line ", record.line, " starts a second object; give one at a time");
  if (record.kind != Record::Kind::kObject) return TooLarge("the object", limits::kObjectBytes);
  result.text = std::string(record.text);
  result.eol = record.eol;
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<OneObject> OneObject::Read(string_view bytes) {
  if (bytes.size() > limits::kLibraryTextBytes) return TooLarge(kName, limits::kLibraryTextBytes);
  ASSIGN_OR_RETURN(std::unique_ptr<Input> input,
                   DecodeInput(StringInput(std::string(bytes)), kName));
  Reader reader(std::move(input), kName);
  OneObject result;
  while (true) {
    ASSIGN_OR_RETURN(const Chunk chunk, reader.Next(kRecordsAtOnce));
    if (chunk.records.empty()) break;
    for (const Record& record : chunk.records) RETURN_IF_ERROR(Add(record, result));
    // The bytes may have been compressed.
    if (result.before.size() + result.text.size() + result.after.size() > limits::kLibraryTextBytes)
      return TooLarge(kName, limits::kLibraryTextBytes);
  }
  if (result.text.empty()) return Invalid("the text holds no RPSL object");
  return result;
}

}  // namespace rpslsig
