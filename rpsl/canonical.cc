#include "rpsl/canonical.h"

#include "absl/container/flat_hash_map.h"
#include "base/numbers.h"
#include "base/time.h"
#include "rpsl/key.h"

namespace rpslsig {
namespace {

constexpr string_view kNumeric[] = {
    "route",       "route6",  "origin",     "aut-num",    "import",    "export",       "mp-import",
    "mp-export",   "default", "mp-default", "holes",      "member-of", "import-via",   "export-via",
    "default-via", "inject",  "components", "aggr-bndry", "aggr-mtd",  "export-comps", "pingable"};
constexpr string_view kRanges[] = {"inetnum", "inet6num", "as-block"};
constexpr string_view kDates[] = {"created", "last-modified"};

bool InRun(char c) {
  return absl::ascii_isalnum(c) || c == '_' || c == '.' || c == ':' || c == '/' || c == '-';
}

void AppendRun(string_view run, Dialect dialect, std::string& out) {
  if (absl::ascii_isxdigit(run[0]) || run[0] == ':') {
    if (const std::optional<Prefix> prefix = ParsePrefix(run)) {
      prefix->AppendTo(out);
      return;
    }
    if (const std::optional<Number> address = ParseAddress(run)) {
      const bool as_integer = dialect == Dialect::kDraft && address->family == Family::kIpv4;
      out += as_integer ? absl::StrCat(absl::Uint128Low64(address->value)) : address->ToString();
      return;
    }
  }
  while (true) {
    const string_view part = run.substr(0, run.find(':'));
    if (const std::optional<Number> number = ParseAsNumber(part)) {
      number->AppendTo(out);
    } else {
      out.append(part.data(), part.size());
    }
    if (part.size() == run.size()) return;
    out += ':';
    run.remove_prefix(part.size() + 1);
  }
}

void AppendNumbers(string_view value, Dialect dialect, std::string& out) {
  for (size_t at = 0; at < value.size();) {
    size_t end = at;
    while (end < value.size() && InRun(value[end])) ++end;
    if (end == at) {
      out += value[end++];
    } else {
      AppendRun(value.substr(at, end - at), dialect, out);
    }
    at = end;
  }
}

// RFC 5905, 6: seconds since 1900 in the high half, their fraction in the low.
std::string NtpTimestamp(absl::Time time) {
  constexpr int64_t kSecondsTo1970 = 2208988800;
  const timespec parts = absl::ToTimespec(time);
  return absl::StrCat(static_cast<uint64_t>(parts.tv_sec + kSecondsTo1970) << 32 |
                      (static_cast<uint64_t>(parts.tv_nsec) << 32) / 1000000000);
}

void AppendLine(string_view name, const Attribute& attribute, Dialect dialect, std::string& out) {
  out.append(name.data(), name.size()).append(": ");
  const size_t empty = out.size();
  AppendCanonicalValue(attribute, dialect, out);
  if (out.size() == empty) out.pop_back();
  out += '\n';
}

}  // namespace

void AppendCanonicalValue(const Attribute& attribute, Dialect dialect, std::string& out) {
  if (IsOneOf(attribute.name, kNumeric)) {
    thread_local std::string value;  // Spares an allocation for each attribute.
    value.clear();
    attribute.AppendValue(value);
    AppendNumbers(value, dialect, out);
  } else if (IsOneOf(attribute.name, kRanges)) {
    std::string value = attribute.Value();
    if (const std::optional<Range> range = ParseEnds(value)) {
      value = range->EndsToString();
    } else if (const auto prefix = ParseInetnumPrefix(value); prefix && attribute.Is("inetnum")) {
      value = prefix->ToString();
    }
    AppendNumbers(value, dialect, out);
  } else if (IsOneOf(attribute.name, kDates)) {
    const std::string value = attribute.Value();
    const std::optional<DateTime> time = ParseDateTime(value);
    out += !time                      ? value
           : dialect == Dialect::kRfc ? time->ToString()
                                      : NtpTimestamp(time->Instant());
  } else {
    attribute.AppendValue(out);
  }
}

std::string SignedBytes(const Object& object, const std::vector<std::string>& names,
                        Dialect dialect, string_view signature) {
  // A long list is indexed, so that the work stays linear in the size of the object.
  const bool indexed = names.size() > 32;
  absl::flat_hash_map<std::string, std::vector<const Attribute*>> index;
  if (indexed) {
    for (const Attribute& a : object.attributes())
      index[absl::AsciiStrToLower(a.name)].push_back(&a);
  }
  std::string out;
  out.reserve(signature.size() + 200);
  const auto append_signature = [&] {
    if (!signature.empty())
      absl::StrAppend(&out, "signature: ", std::exchange(signature, {}), "\n");
  };
  for (const std::string& name : names) {
    if (name == "signature") {
      append_signature();
    } else if (indexed) {
      for (const Attribute* attribute : index[name]) AppendLine(name, *attribute, dialect, out);
    } else {
      for (const Attribute& attribute : object.attributes()) {
        if (attribute.Is(name)) AppendLine(name, attribute, dialect, out);
      }
    }
  }
  append_signature();
  return out;
}

}  // namespace rpslsig
