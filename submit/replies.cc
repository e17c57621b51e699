#include "submit/replies.h"

#include "absl/strings/str_join.h"
#include "rpsl/object.h"
#include "submit/json.h"

namespace rpslsig::submit {
namespace {

absl::StatusOr<Json> ParseReply(string_view body) {
  absl::StatusOr<Json> json = ParseJsonObject(body);
  return json.ok() ? std::move(json) : Invalid("the reply ", json.status().message());
}

Answer IrrdAnswer(const Json& result) {
  std::vector<std::string> errors;
  for (const Json& error : ItemsOf(MemberOf(result, "error_messages")))
    errors.push_back(TextOf(error));
  Answer answer{Answer::Kind::kRefused, absl::StrJoin(errors, "; ")};
  for (const std::string& error : errors) {
    if (error.starts_with("Unrecognised attribute signature "))
      answer.kind = Answer::Kind::kUnknownSignatureAttribute;
    if (error.starts_with("Can not delete object: no object found"))
      answer.kind = Answer::Kind::kNoSuchObject;
  }
  if (MemberOf(result, "successful") == true) answer.kind = Answer::Kind::kAccepted;
  return answer;
}

// Its text is a Java format, and its arguments come apart.
std::string RipeMessage(const Json& message) {
  const std::string format = TextOf(MemberOf(message, "text"));
  std::string text;
  size_t done = 0;
  for (const Json& argument : ItemsOf(MemberOf(message, "args"))) {
    const size_t at = format.find('%', done);
    if (at == std::string::npos || at + 1 == format.size()) break;
    absl::StrAppend(&text, format.substr(done, at - done), TextOf(MemberOf(argument, "value")));
    done = at + 2;
  }
  return text + format.substr(done);
}

// An unformatted value is all that follows the colon, with its continuation lines.
absl::StatusOr<std::string> RipeObjectText(const Json& object) {
  const Json::array_t& attributes = ItemsOf(MemberOf(MemberOf(object, "attributes"), "attribute"));
  std::string text;
  for (const Json& attribute : attributes) {
    absl::StrAppend(&text, TextOf(MemberOf(attribute, "name")), ":",
                    TextOf(MemberOf(attribute, "value")), "\n");
  }
  if (attributes.empty() || Object(text).attributes().size() != attributes.size())
    return Invalid("the attributes in the reply do not make an object");
  return text;
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ParseIrrdObjects(string_view body) {
  std::vector<std::string> objects;
  Splitter splitter(Splitter::Origin::kReply);
  while (const std::optional<Record> record = splitter.Take(body, /*at_end=*/true)) {
    if (record->kind == Record::Kind::kFiller) continue;
    if (record->kind != Record::Kind::kObject || !IsKnownClass(Object(*record).ClassName()))
      return Invalid("the reply is not RPSL");
    objects.emplace_back(record->text);
  }
  // IRRd says that it has nothing by the status 204.
  if (objects.empty()) return Invalid("the reply is empty");
  return objects;
}

absl::StatusOr<std::vector<Answer>> ParseIrrdReport(string_view body, size_t objects) {
  ASSIGN_OR_RETURN(const Json report, ParseReply(body));
  std::vector<Answer> answers;
  for (const Json& result : ItemsOf(MemberOf(report, "objects")))
    answers.push_back(IrrdAnswer(result));
  if (answers.size() != objects)
    return Invalid("the reply reports on ", answers.size(), " objects, not ", objects);
  return answers;
}

absl::StatusOr<std::vector<std::string>> ParseRipeObjects(string_view body) {
  ASSIGN_OR_RETURN(const Json reply, ParseReply(body));
  std::vector<std::string> objects;
  for (const Json& object : ItemsOf(MemberOf(MemberOf(reply, "objects"), "object"))) {
    ASSIGN_OR_RETURN(objects.emplace_back(), RipeObjectText(object));
  }
  // It says that it has nothing by the status 404.
  if (objects.empty()) return Invalid("the reply is empty");
  return objects;
}

absl::StatusOr<Answer> ParseRipeAnswer(int http_status, string_view body) {
  ASSIGN_OR_RETURN(const Json reply, ParseReply(body));
  Answer answer{http_status == 404 ? Answer::Kind::kNoSuchObject : Answer::Kind::kRefused};
  for (const Json& message : ItemsOf(MemberOf(MemberOf(reply, "errormessages"), "errormessage"))) {
    if (MemberOf(message, "severity") != "Error") continue;
    const std::string text = RipeMessage(message);
    absl::StrAppend(&answer.words, answer.words.empty() ? "" : "; ", text);
    // The class irt has an attribute of that name, so it is known, but not for these classes.
    if (text.starts_with("\"signature\" is not "))
      answer.kind = Answer::Kind::kUnknownSignatureAttribute;
  }
  if (http_status == 200) answer.kind = Answer::Kind::kAccepted;
  return answer;
}

}  // namespace rpslsig::submit
