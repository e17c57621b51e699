#include "policy/policy.h"

#include <algorithm>

#include "base/text.h"

namespace rpslsig {
namespace {

constexpr string_view kNames[] = {"annotate", "strip", "drop-invalid", "require-valid"};
constexpr string_view kState = "signature-state";

// A CR that some readers take for a line end, and so find a state after it.
size_t FindHiddenState(string_view text, size_t from = 0) {
  size_t at = text.find('\r', from);
  while (at != string_view::npos && !absl::StartsWithIgnoreCase(text.substr(at + 1), kState)) {
    at = text.find('\r', at + 1);
  }
  return at;
}

}  // namespace

absl::StatusOr<Policy> ParsePolicy(string_view name) {
  const auto* found = std::find(std::begin(kNames), std::end(kNames), name);
  if (found != std::end(kNames)) return static_cast<Policy>(found - kNames);
  return Invalid(Quoted(name), " is not annotate, strip, drop-invalid or require-valid");
}

string_view Name(Policy policy) { return kNames[static_cast<size_t>(policy)]; }

Policy Policies::For(const Object& object) const {
  if (by_source.empty()) return fallback;
  // The part of an oversize object that names its source may be missing.
  if (object.oversize()) return Strictest();
  std::optional<Policy> strictest;
  for (const Attribute& attribute : object.attributes()) {
    if (!attribute.Is("source")) continue;
    strictest = std::max(strictest, std::optional(For(absl::AsciiStrToUpper(attribute.Value()))));
  }
  return strictest.value_or(fallback);
}

Policy Policies::For(const std::string& source) const {
  const auto found = by_source.find(source);
  if (found != by_source.end()) return found->second;
  // IRRd drops a comma or a wide space around the name, so an odd one may stand for any source.
  const auto in_names = [](char c) { return absl::ascii_isalnum(c) || c == '-' || c == '_'; };
  return std::ranges::all_of(source, in_names) ? fallback : Strictest();
}

Policy Policies::Strictest() const {
  Policy strictest = fallback;
  for (const auto& [source, policy] : by_source) strictest = std::max(strictest, policy);
  return strictest;
}

bool Keeps(Policy policy, Validity validity) {
  if (policy == Policy::kRequireValid) return validity == Validity::kValid;
  return policy != Policy::kDropInvalid || validity != Validity::kInvalid;
}

absl::Status CheckReliable(const Verdict& verdict) {
  if (!verdict.finding) return absl::OkStatus();
  return At("this machine keeps us from checking a signature", verdict.lifetime.own_fault());
}

absl::Status CheckReliable(Policy policy, const Verdict& verdict) {
  return policy >= Policy::kDropInvalid ? CheckReliable(verdict) : absl::OkStatus();
}

Treatment Apply(Policy policy, const Object& object, const Verdict& verdict, bool annotate) {
  if (object.signable() && !Keeps(policy, verdict.validity)) return {.keep = false};
  if (object.oversize()) return {};
  const bool strip =
      object.signable() && policy == Policy::kStrip && verdict.validity == Validity::kInvalid;
  annotate = annotate && object.signable() && policy == Policy::kAnnotate;
  const bool hides_state =
      object.eol() == '\n' && FindHiddenState(object.text()) != string_view::npos;
  if (!strip && !annotate && !hides_state && object.Find(kState) == nullptr) return {};

  std::string text = object.Without([&](const Attribute& attribute) {
    return attribute.Is(kState) || (strip && object.IsSignature(attribute));
  });
  for (size_t at = 0; hides_state && (at = FindHiddenState(text, at)) != string_view::npos;)
    text[at] = ' ';
  if (annotate) {
    std::string state(Name(verdict.validity));
    if (verdict.finding) absl::StrAppend(&state, " ", Name(verdict.finding->reason));
    object.AppendAttribute(text, kState, state);
  }
  return {.text = std::move(text)};
}

}  // namespace rpslsig
