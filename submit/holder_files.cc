#include "submit/holder_files.h"

#include <map>

#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "policy/ambiguity.h"
#include "rpsl/pasted.h"
#include "rpsl/reader.h"
#include "submit/comparison.h"

namespace rpslsig::submit {
namespace {

// IRRd's API takes neither a comment line nor a blank one.
void TakeValueLines(const Attribute& attribute, HolderObject& object) {
  for (string_view rest = attribute.text; !rest.empty();) {
    const Line line = Line::First(rest, attribute.eol);
    string_view name;
    const Line::Kind kind = line.Classify(name);
    if (kind == Line::Kind::kContinuation && IsSubmissionLine(LeadingName(line.content))) {
      // As part of a value, a password would be published.
      object.fault = absl::StrCat("a '", LeadingName(line.content), ":' line is indented, and so ",
                                  "continues the line above it");
    } else if (kind == Line::Kind::kAttribute || kind == Line::Kind::kContinuation) {
      absl::StrAppend(&object.text, absl::StripTrailingAsciiWhitespace(ToUtf8(line.content)), "\n");
    }
    rest.remove_prefix(line.size);
  }
}

void TakeAttributes(const Object& written, HolderObject& object, const Say& warn) {
  for (const Attribute& attribute : written.attributes()) {
    if (attribute.Is("delete")) {
      object.delete_reason = ToUtf8(attribute.Value());
    } else if (attribute.Is("dry-run")) {
      object.fault = "it has a 'dry-run:' line; remove that, and use --dry-run";
    } else if (IsSubmissionLine(attribute.name)) {
      warn(absl::StrCat(object.place, ": the '", absl::AsciiStrToLower(attribute.name),
                        ":' line is not sent; secrets belong in password-file or api-key-file"));
    } else if (!IsStamp(attribute.name)) {
      TakeValueLines(attribute, object);
    }
  }
}

// What is no object is never quoted: it could be a mistyped password.
absl::Status Identify(const Object& written, HolderObject& object) {
  const Object clean(object.text);
  if (clean.attributes().empty() && object.delete_reason)
    return Invalid("a 'delete:' line must stand in its object, with no empty line between");
  if (!IsKnownClass(clean.ClassName()))
    return Invalid("this is no object; look for an empty line too many, or begin it with '#'");
  absl::StatusOr<ObjectName> name = ObjectName::Of(clean);
  if (name.ok()) object.name = *name;
  RETURN_IF_ERROR(written.CheckText());
  RETURN_IF_ERROR(At(clean.ClassName(), name.status()));
  if (const Ambiguity found = FindAmbiguity(clean); found.ShowsAnotherObject())
    return Invalid(found.ToString());
  return absl::OkStatus();
}

// Nothing for a paragraph of secrets or stamps.
std::optional<HolderObject> ReadRecord(const std::string& path, const Record& record,
                                       const Say& warn) {
  const Object written(record);
  HolderObject object{.place = Place(path, record.line)};
  if (record.StartsObject()) {
    TakeAttributes(written, object, warn);
    if (object.text.empty() && !object.delete_reason && object.fault.empty() &&
        written.CheckText().ok()) {
      return std::nullopt;
    }
  }
  if (const absl::Status status = Identify(written, object); !status.ok() && object.fault.empty()) {
    object.fault = std::string(status.message());
    AddPastingDamage(written, object.fault);
  }
  return object;
}

// Which of two versions the holder means cannot be told, so both are left alone.
std::vector<HolderObject> WithoutRepeats(std::vector<HolderObject> all, const Say& warn) {
  std::vector<HolderObject> objects;
  std::map<std::string, size_t> places;
  for (HolderObject& object : all) {
    const size_t place =
        object.name ? places.try_emplace(object.name->ToString(), objects.size()).first->second
                    : objects.size();
    if (place == objects.size()) {
      objects.push_back(std::move(object));
    } else if (HolderObject& first = objects[place]; first.text == object.text &&
                                                     first.delete_reason == object.delete_reason &&
                                                     first.fault == object.fault) {
      warn(absl::StrCat(object.place, ": this repeats the object at ", first.place));
    } else {
      first.fault = absl::StrCat("another version of it is at ", object.place, "; keep one");
    }
  }
  return objects;
}

absl::StatusOr<std::string> ReadWithin(const std::string& path, size_t room) {
  ASSIGN_OR_RETURN(std::unique_ptr<Input> input, OpenInput(path));
  ASSIGN_OR_RETURN(input, DecodeInput(std::move(input), path));
  ASSIGN_OR_RETURN(std::string text, input->ReadPast(room));
  if (text.size() <= room) return text;
  return At(Printable(path), TooLarge("the text of all files", limits::kHolderFileBytes));
}

}  // namespace

bool HolderObject::MayBeAny() const {
  if (name) return false;
  const std::string object_class = Object(text).ClassName();
  return !IsKnownClass(object_class) || IsSubmittedClass(object_class);
}

absl::StatusOr<std::vector<HolderObject>> ReadHolderFiles(const std::vector<std::string>& paths,
                                                          const Say& warn) {
  std::vector<HolderObject> objects;
  size_t room = limits::kHolderFileBytes;
  for (const std::string& path : paths) {
    ASSIGN_OR_RETURN(std::string text, ReadWithin(path, room));
    room -= text.size();
    Reader reader(StringInput(std::move(text)), path);
    while (true) {
      ASSIGN_OR_RETURN(const Chunk chunk, reader.Next(4096));
      if (chunk.records.empty()) break;
      for (const Record& record : chunk.records) {
        if (!record.StartsObject() && record.kind != Record::Kind::kStray) continue;
        if (auto object = ReadRecord(path, record, warn)) objects.push_back(*std::move(object));
      }
      if (objects.size() > limits::kHolderObjects) {
        return Invalid(Printable(path), ": the files have more than the limit of ",
                       limits::kHolderObjects, " objects; share them among several configurations");
      }
    }
  }
  return WithoutRepeats(std::move(objects), warn);
}

}  // namespace rpslsig::submit
