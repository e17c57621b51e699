#include "rpsl/signature.h"

#include <algorithm>
#include <array>

#include "absl/container/inlined_vector.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/limits.h"
#include "base/numbers.h"
#include "base/text.h"
#include "base/time.h"
#include "rpsl/canonical.h"
#include "rpsl/fold.h"

namespace rpslsig {
namespace {

constexpr string_view kMethod = "sha256WithRSAEncryption";
constexpr string_view kLetters = "vcmtxoab";
constexpr uint64_t kLastSecond = 253402300799;  // Of the year 9999.

// The text of each field. `fault` is the first breach of the list's own syntax.
struct Fields {
  std::optional<string_view>& operator[](char letter) { return values[kLetters.find(letter)]; }

  std::array<std::optional<string_view>, kLetters.size()> values;
  absl::Status fault;
};

// Only the space counts: other control characters are not white space in RPSL.
string_view Trim(string_view text) {
  absl::ConsumePrefix(&text, " ");
  absl::ConsumeSuffix(&text, " ");
  return text;
}

Fields SplitFields(string_view value) {
  Fields fields;
  for (string_view field : absl::StrSplit(value, ';')) {
    field = Trim(field);
    const bool known =
        field.size() >= 2 && field[1] == '=' && absl::StrContains(kLetters, field[0]);
    if (fields.fault.ok()) {
      if (fields['b']) {
        fields.fault = Invalid("b= is not the last field");
      } else if (!known) {
        fields.fault = Invalid("unknown field ", Quoted(field));
      } else if (fields[field[0]]) {
        fields.fault = Invalid(field.substr(0, 2), " occurs twice");
      }
    }
    if (known && !fields[field[0]]) fields[field[0]] = field.substr(2);
  }
  return fields;
}

absl::StatusOr<absl::Time> ReadTime(string_view text, Dialect dialect) {
  if (dialect == Dialect::kDraft) {
    if (const std::optional<uint64_t> seconds = ParseDecimal(text, kLastSecond)) {
      return absl::FromUnixSeconds(static_cast<int64_t>(*seconds));
    }
    return Invalid(Quoted(text), " is not a number of seconds");
  }
  const std::optional<DateTime> time = ParseDateTime(text);
  if (time && text.back() == 'Z') return time->Instant();
  return Invalid(Quoted(text), " is not an RFC 3339 time ending in Z");
}

absl::Status ReadCosigners(string_view list, SignatureAttribute& attribute) {
  if (attribute.dialect != Dialect::kDraft) return Invalid("unknown field 'o=' in rpkiv1");
  for (string_view text : absl::StrSplit(list, '+')) {
    if (attribute.cosigners.size() == limits::kSignaturesPerObject) {
      return Invalid("o= names more than the limit of ", limits::kSignaturesPerObject, " signers");
    }
    ASSIGN_OR_RETURN(Url url, Url::Parse(text));
    attribute.cosigners.push_back(std::move(url));
  }
  return absl::OkStatus();
}

absl::Status ReadFields(Fields& fields, SignatureAttribute& attribute) {
  RETURN_IF_ERROR(fields.fault);
  for (const char letter : string_view("vcmtab")) {
    if (fields[letter].value_or("").empty())
      return Invalid(string_view(&letter, 1), "= is missing");
  }
  ASSIGN_OR_RETURN(Url certificate, Url::Parse(*fields['c']));
  attribute.certificate = std::make_shared<const Url>(std::move(certificate));
  ASSIGN_OR_RETURN(attribute.time, ReadTime(*fields['t'], attribute.dialect));
  if (fields['x']) {
    ASSIGN_OR_RETURN(attribute.expires, ReadTime(*fields['x'], attribute.dialect));
  }
  if (fields['o']) RETURN_IF_ERROR(ReadCosigners(*fields['o'], attribute));
  ASSIGN_OR_RETURN(attribute.names, ParseNameList(*fields['a']));
  std::optional<std::string> signature = Base64Decode(*fields['b']);
  if (!signature) return Invalid("b= is not base64");
  attribute.signature = *std::move(signature);
  return absl::OkStatus();
}

// The signatures of one run differ only after `b=`, and by class. So the last few are kept.
class RecentHeads {
 public:
  std::optional<SignatureAttribute> Complete(string_view value) const {
    for (const SignatureAttribute& known : recent_) {
      if (known.head.empty() || !absl::StartsWith(value, known.head)) continue;
      std::optional<std::string> signature = Base64Decode(value.substr(known.head.size()));
      if (!signature || signature->empty()) break;
      SignatureAttribute attribute = known;
      attribute.signature = *std::move(signature);
      return attribute;
    }
    return std::nullopt;
  }

  void Add(const SignatureAttribute& attribute) {
    if (attribute.head.size() > kLongestHead) return;
    SignatureAttribute& slot = recent_[next_++ % recent_.size()];
    slot = attribute;
    slot.signature.clear();
  }

 private:
  static constexpr size_t kLongestHead = 1024;
  std::array<SignatureAttribute, 4> recent_;
  size_t next_ = 0;
};

std::string WriteTime(absl::Time time, Dialect dialect) {
  return dialect == Dialect::kRfc ? TimeToString(time) : absl::StrCat(absl::ToUnixSeconds(time));
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ParseNameList(string_view list) {
  std::vector<std::string> names;
  names.reserve(std::ranges::count(list, '+') + 1);
  for (string_view item : absl::StrSplit(list, '+')) {
    std::string& name = names.emplace_back();
    bool plain = true;
    for (const char c : item) {
      if (c == ' ') continue;
      plain = plain && (absl::ascii_isalnum(c) || c == '-' || c == '_');
      name += absl::ascii_tolower(c);
    }
    if (name.empty() || !plain) return Invalid(Quoted(item), " is not an attribute's name");
  }
  absl::InlinedVector<string_view, 16> sorted(names.begin(), names.end());
  std::sort(sorted.begin(), sorted.end());
  if (const auto* twice = std::adjacent_find(sorted.begin(), sorted.end()); twice != sorted.end()) {
    return Invalid(Quoted(*twice), " is listed twice");
  }
  return names;
}

std::variant<SignatureAttribute, Finding> SignatureAttribute::Parse(std::string value) {
  thread_local RecentHeads recent;
  if (auto attribute = recent.Complete(value)) return *std::move(attribute);
  Fields fields = SplitFields(value);
  const auto refuse = [](Reason reason, string_view why) {
    return Finding{reason, absl::StrCat(why, " (RFC 7909, 2.1)")};
  };
  const std::optional<string_view> version = fields['v'];
  if (version && version != "rpkiv1" && version != "1") {
    return refuse(Reason::kUnsupportedVersion,
                  "the version " + Quoted(*version) + " is not rpkiv1 or 1");
  }
  SignatureAttribute attribute{.dialect = version == "1" ? Dialect::kDraft : Dialect::kRfc};
  if (const absl::Status status = ReadFields(fields, attribute); !status.ok()) {
    return refuse(Reason::kMalformedSignature, status.message());
  }
  if (fields['m'] != kMethod) {
    return refuse(Reason::kUnsupportedAlgorithm,
                  absl::StrCat("the method ", Quoted(*fields['m']), " is not ", kMethod));
  }
  value.resize(fields['b']->data() - value.data());
  attribute.head = std::move(value);
  recent.Add(attribute);
  return attribute;
}

std::string SignatureAttribute::Format(bool foldable) const {
  std::string text =
      absl::StrCat("v=", dialect == Dialect::kRfc ? "rpkiv1" : "1", "; c=", certificate->text(),
                   "; m=", kMethod, "; t=", WriteTime(time, dialect));
  if (expires) absl::StrAppend(&text, "; x=", WriteTime(*expires, dialect));
  for (const Url& url : cosigners) {
    absl::StrAppend(&text, &url == cosigners.data() ? "; o=" : "+", url.text());
  }
  const std::string list = absl::StrJoin(names, "+");
  absl::StrAppend(&text, "; a=", foldable ? WithFoldingPoints(list, '+') : list, "; b=");
  return text;
}

std::string SignatureAttribute::SignedBytesOf(const Object& object) const {
  return SignedBytes(object, names, dialect, head);
}

}  // namespace rpslsig
