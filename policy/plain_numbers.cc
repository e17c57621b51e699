#include "policy/plain_numbers.h"

#include <algorithm>

#include "rpsl/canonical.h"
#include "rpsl/key.h"
#include "rpsl/settle.h"

namespace rpslsig {
namespace {

// On one line and in canonical form, or nothing if it is so already.
std::optional<std::string> Respelt(const Attribute& attribute, bool is_key) {
  std::string value;
  AppendCanonicalValue(attribute, Dialect::kRfc, value);
  if (value == attribute.Value() && !(is_key && attribute.folded)) return std::nullopt;
  return Rewritten(attribute, value);
}

// Whether part of an address or a prefix in `text` might have a leading zero.
bool MayHavePaddedNumber(string_view text) {
  for (size_t at = text.find('0', 1); at < text.size() - 1; at = text.find('0', at + 1)) {
    if (!absl::ascii_isdigit(text[at + 1]) || absl::ascii_isalnum(text[at - 1])) continue;
    const auto* end = std::find_if_not(text.begin() + at, text.end(), absl::ascii_isdigit);
    if (text[at - 1] == '.' || text[at - 1] == '/' || (end != text.end() && *end == '.'))
      return true;
  }
  return false;
}

}  // namespace

std::optional<std::string> WithPlainNumbers(const Object& object) {
  const bool is_signed = object.CountSignatures() > 0;
  const Attribute* const first = object.attributes().data();
  const Attribute* const origin = OriginOf(object);
  std::string out;
  const char* kept = object.text().data();
  for (const Attribute& attribute :
       absl::MakeSpan(first, is_signed ? object.attributes().size() : 1)) {
    const bool is_key = is_signed && (&attribute == first || &attribute == origin);
    if (!is_key && (object.IsSignature(attribute) || !MayHavePaddedNumber(attribute.text)))
      continue;
    if (const std::optional<std::string> text = Respelt(attribute, is_key)) {
      out.append(kept, attribute.text.data()).append(*text);
      kept = attribute.text.end();
    }
  }
  if (out.empty()) return std::nullopt;
  return out.append(kept, object.text().end());
}

std::string KeyLines(const Object& object) {
  std::string out;
  for (const Attribute* attribute : {object.attributes().data(), OriginOf(object)}) {
    if (attribute != nullptr)
      out += Respelt(*attribute, true).value_or(std::string(attribute->text));
  }
  return out;
}

}  // namespace rpslsig
