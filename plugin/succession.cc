#include "plugin/succession.h"

#include <set>

#include "base/time.h"
#include "plugin/advice.h"

namespace rpslsig {
namespace {

// The latest time such that the signatures made then or later earn the verdict by themselves. The
// newest signature's time would not do: the holder of just the origin could add one to an old text.
absl::Time SignedAsOf(const Context& context, const Object& object, const Verdict& verdict,
                      absl::Time deadline) {
  std::set<absl::Time, std::greater<>> times;
  for (const SignatureVerdict& signature : verdict.signatures) {
    if (ValidityOf(signature.finding) == verdict.validity) times.insert(signature.attribute->time);
  }
  for (const absl::Time time : times) {
    if (time == *times.rbegin()) return time;
    size_t index = 0;
    const std::string later = object.Without([&](const Attribute& attribute) {
      if (!object.IsSignature(attribute)) return false;
      const std::optional<SignatureAttribute>& parsed = verdict.signatures[index++].attribute;
      return !parsed || parsed->time < time;
    });
    if (context.Verify(Object(later), deadline).validity == verdict.validity) return time;
  }
  return absl::InfinitePast();
}

}  // namespace

std::optional<std::string> WhyNotSuccessor(const Context& context, const Object& next,
                                           const Object& current, absl::Time deadline) {
  const Verdict before = context.Verify(current, deadline);
  if (!CheckReliable(before).ok())
    return "The registry cannot check the stored object's signature now. Try again later.";
  if (before.validity == Validity::kUnsigned || before.validity == Validity::kInvalid)
    return std::nullopt;
  const Verdict after = context.Verify(next, deadline);
  if (after.validity != Validity::kValid) {
    return "The stored object is signed, and only a validly signed one may replace it. " +
           Advise(after);
  }
  const absl::Time old_time = SignedAsOf(context, current, before, deadline);
  const absl::Time new_time = SignedAsOf(context, next, after, deadline);
  if (new_time >= old_time) return std::nullopt;
  return absl::StrCat("The stored object was signed at ", TimeToString(old_time),
                      ", and this one earlier, at ", TimeToString(new_time), ". Sign it again.");
}

}  // namespace rpslsig
