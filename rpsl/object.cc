#include "rpsl/object.h"

#include <algorithm>

#include "absl/strings/strip.h"
#include "base/file.h"
#include "base/limits.h"

namespace rpslsig {
namespace {

constexpr size_t kValueColumn = 16;

// Appends the words of `text`, with one space before each but the value's first.
void AppendWords(string_view text, size_t value_start, std::string& out) {
  const auto is_blank = [](char c) { return c == ' ' || c == '\t'; };
  // Searching pays only in long values, such as a signature's.
  const bool search = text.size() > 64 && !absl::StrContains(text, '\t');
  const char* const end = text.data() + text.size();
  for (const char* at = text.data(); (at = std::find_if_not(at, end, is_blank)) != end;) {
    const char* stop = search ? static_cast<const char*>(std::memchr(at, ' ', end - at))
                              : std::find_if(at, end, is_blank);
    if (stop == nullptr) stop = end;
    if (out.size() > value_start) out += ' ';
    out.append(at, stop - at);
    at = stop;
  }
}

// The length of the `signature: ` that a carrier's value starts with, or 0.
size_t CarrierPrefix(string_view value) {
  string_view rest = value;
  if (!absl::StartsWithIgnoreCase(rest, "signature:")) return 0;
  rest.remove_prefix(kSignatureName.size() + 1);
  absl::ConsumePrefix(&rest, " ");
  return absl::StartsWith(rest, "v=") ? value.size() - rest.size() : 0;
}

bool IsCarrier(const Attribute& attribute) {
  if (!attribute.Is("remarks")) return false;
  // Most remarks are ruled out without building their value.
  const string_view raw = attribute.text.substr(attribute.value_start);
  return absl::StrContains(raw, "v=") && CarrierPrefix(attribute.Value()) > 0;
}

}  // namespace

std::string Attribute::Value() const {
  std::string value;
  AppendValue(value);
  return value;
}

void Attribute::AppendValue(std::string& out) const {
  const size_t start = out.size();
  string_view rest = text.substr(value_start);
  if (rest.size() > 64 && out.empty()) out.reserve(rest.size());
  for (bool first = true; !rest.empty(); first = false) {
    const Line line = folded ? Line::First(rest, eol) : Line::Only(rest, eol);
    rest.remove_prefix(line.size);
    string_view content = line.content;
    if (!first) {
      if (absl::StartsWith(content, "%")) continue;
      absl::ConsumePrefix(&content, "+");
    }
    AppendWords(content.substr(0, content.find('#')), start, out);
  }
  if (carrier) out.erase(start, CarrierPrefix(string_view(out).substr(start)));
}

Object::Object(const Record& record)
    : Object(record.kind == Record::Kind::kOversize ? record.text.substr(0, 4096) : record.text,
             record.eol) {
  oversize_ = record.kind == Record::Kind::kOversize;
  sequel_ = record.sequel;
}

Object::Object(string_view text, char eol)
    : text_(text), eol_(eol), oversize_(text.size() > limits::kObjectBytes) {
  attributes_.reserve(std::min<size_t>(text.size() / 40, 1 << 14) + 4);
  for (size_t at = 0; at < text.size();) {
    const string_view rest(text.data() + at, text.size() - at);
    const Line line = Line::First(rest, eol);
    string_view name;
    const Line::Kind kind = line.Classify(name);
    // Old servers read `*or:` as `origin:`.
    if (kind == Line::Kind::kAttribute && (name[0] != '*' || at == 0)) {
      attributes_.push_back(
          {name, {rest.data(), line.size}, static_cast<uint32_t>(name.size() + 1), eol});
    } else if ((kind == Line::Kind::kContinuation || kind == Line::Kind::kBlank) &&
               !attributes_.empty()) {
      attributes_.back().folded = true;
      string_view& lines = attributes_.back().text;
      lines = {lines.data(), static_cast<size_t>(rest.data() + line.size - lines.data())};
    } else if (kind != Line::Kind::kComment) {
      first_stray_ = std::min(first_stray_, at);
    }
    at += line.size;
  }
  if (!attributes_.empty()) class_ = ClassNamed(attributes_[0].name);
  for (Attribute& attribute : attributes_) {
    if (IsCarrier(attribute)) {
      attribute.name = kSignatureName;
      attribute.carrier = true;
    }
    signatures_ += IsSignature(attribute) ? 1 : 0;
  }
}

string_view Object::newline() const {
  if (eol_ == '\r') return "\r";
  const size_t end = text_.find('\n');
  return end != string_view::npos && end > 0 && text_[end - 1] == '\r' ? "\r\n" : "\n";
}

std::string Object::ClassName() const {
  return attributes_.empty() ? "" : absl::AsciiStrToLower(attributes_[0].name);
}

const Attribute* Object::Find(string_view name) const {
  const auto found =
      std::ranges::find_if(attributes_, [&](const Attribute& a) { return a.Is(name); });
  return found == attributes_.end() ? nullptr : &*found;
}

std::optional<std::string> Object::Source() const {
  const Attribute* source = Find("source");
  if (source == nullptr) return std::nullopt;
  return absl::AsciiStrToUpper(source->Value());
}

absl::Status Object::CheckText() const {
  if (oversize_) return Invalid(TooLarge("the object", limits::kObjectBytes).message());
  // The line itself is not shown: it could be a mistyped password.
  const auto refuse = [&](size_t at, string_view why) {
    return Invalid("line ", 1 + std::count(text_.begin(), text_.begin() + at, eol_),
                   " of the object ", why, " (RFC 2622, 2)");
  };
  if (const size_t at = text_.find('\0'); at != string_view::npos) return refuse(at, "has a NUL");
  for (size_t at = text_.find('\r'); eol_ == '\n' && at < text_.size() - 1;
       at = text_.find('\r', at + 1)) {
    if (text_[at + 1] != '\n') return refuse(at, "has a CR that does not end it");
  }
  if (first_stray_ != string_view::npos) {
    return refuse(first_stray_, "is not an attribute, a continuation or a comment");
  }
  return absl::OkStatus();
}

std::string Object::Without(absl::FunctionRef<bool(const Attribute&)> remove) const {
  std::string out;
  const char* kept = text_.data();
  bool after_removed = false;
  for (const Attribute& attribute : attributes_) {
    if (remove(attribute)) {
      out.append(kept, attribute.text.data());
      kept = attribute.text.data() + attribute.text.size();
      after_removed = true;
    } else if (std::exchange(after_removed, false) && !out.empty() &&
               StartsObjectAfterGap(attribute.name)) {
      // Directly after a blank or stray line, it would start an object that nobody has judged.
      absl::StrAppend(&out, "+", newline());
    }
  }
  return out.append(kept, text_.data() + text_.size());
}

std::string Object::Edited(
    absl::FunctionRef<std::optional<std::string>(const Attribute&)> edit) const {
  std::string out;
  const char* kept = text_.data();
  for (const Attribute& attribute : attributes_) {
    const std::optional<std::string> lines = edit(attribute);
    if (!lines) continue;
    out.append(kept, attribute.text.data()).append(*lines);
    kept = attribute.text.data() + attribute.text.size();
  }
  return out.append(kept, text_.data() + text_.size());
}

void Object::AppendAttribute(std::string& text, string_view name, string_view value) const {
  if (!text.empty() && text.back() != eol_)
    absl::StrAppend(&text, text.back() == '\r' ? "\n" : newline());
  const size_t padding = name.size() + 1 < kValueColumn ? kValueColumn - name.size() - 1 : 1;
  absl::StrAppend(&text, name, ":", std::string(padding, ' '), value, newline());
}

}  // namespace rpslsig
