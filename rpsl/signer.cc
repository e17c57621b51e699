#include "rpsl/signer.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "rpsl/fold.h"
#include "rpsl/pasted.h"
#include "rpsl/settle.h"

namespace rpslsig {
namespace {

Signed Refused(Reason reason, const absl::Status& why) {
  return {.refusal = Finding{reason, std::string(why.message())}};
}

// IRRd cuts the line there, even in a URL.
bool LooksLikePasswordHash(string_view line) {
  const std::string lower = absl::AsciiStrToLower(line);
  return absl::StrContains(lower, "md5-pw") || absl::StrContains(lower, "crypt-pw");
}

void WarnOfValues(string_view signed_bytes, std::vector<std::string>& warnings) {
  std::vector<string_view> non_ascii;
  std::vector<string_view> hashes;
  while (!signed_bytes.empty()) {
    const Line line = Line::First(signed_bytes, '\n');
    const string_view name = line.content.substr(0, line.content.find(':'));
    const auto add = [&](std::vector<string_view>& names) {
      if (names.empty() || names.back() != name) names.push_back(name);
    };
    if (CountLeadingAscii(line.content) < line.content.size()) add(non_ascii);
    if (LooksLikePasswordHash(line.content)) add(hashes);
    signed_bytes.remove_prefix(line.size);
  }
  if (!non_ascii.empty()) {
    warnings.push_back(absl::StrCat("non-ASCII bytes in ", absl::StrJoin(non_ascii, ", "),
                                    "; a registry that recodes them breaks the signature"));
  }
  if (!hashes.empty()) {
    warnings.push_back(
        absl::StrCat("md5-pw or crypt-pw in ", absl::StrJoin(hashes, ", "),
                     "; IRRd hides the rest of that line, which breaks the signature"));
  }
}

}  // namespace

// An object that is ready for its signature.
struct Signer::Draft {
  Signed result;
  std::vector<std::string> names;
  ObjectKey key;
  std::optional<SignatureAttribute> earlier;  // The last of our own.
  bool earlier_in_remarks = false;
  bool has_others = false;  // Signatures that parse, that is.
};

absl::StatusOr<Signer> Signer::Create(std::shared_ptr<Credentials> credentials,
                                      const SignOptions& options, TextCheck check) {
  Signer signer(std::move(credentials), options, check);
  ASSIGN_OR_RETURN(signer.names_,
                   At("attributes", SignedNames::Parse(options.attributes, options.dialect)));
  if (!options.cosigners.empty() && options.dialect != Dialect::kDraft) {
    return Invalid("only the draft dialect can name cosigners");
  }
  if (options.cosigners.size() >= limits::kSignaturesPerObject) {
    return Invalid("the cosigners exceed the limit of ", limits::kSignaturesPerObject,
                   " signatures");
  }
  for (const std::string& text : options.cosigners) {
    ASSIGN_OR_RETURN(Url url, Url::ParseTyped(text));
    signer.cosigners_.push_back(std::move(url));
  }
  return signer;
}

std::vector<std::string> Signer::Warnings(absl::Time now) const {
  std::vector<std::string> warnings = names_.Warnings();
  std::ranges::move(credentials_->Warnings(now), std::back_inserter(warnings));
  return warnings;
}

bool Signer::Replaces(const SignatureAttribute& signature, const Object& object) const {
  const auto is_its = [&](const Url& url) { return url.SameFile(*signature.certificate); };
  if (std::ranges::any_of(cosigners_, is_its)) return false;
  if (credentials_->Owns(*signature.certificate)) return true;
  // One key may also have two certificates that are needed together.
  const auto is_ours = [&](const Url& url) { return credentials_->Owns(url); };
  if (std::ranges::any_of(signature.cosigners, is_ours) || !credentials_->Made(signature.signature))
    return false;
  const absl::StatusOr<ObjectKey> key = ObjectKey::Parse(object);
  return key.ok() && ResourcesFor(*key, false).ok();
}

absl::StatusOr<ResourceSet> Signer::ResourcesFor(const ObjectKey& key, bool with_others) const {
  const ResourceClaim& held = credentials_->resources();
  const auto holds = [&](const Range& range) { return held.MayHold(range); };
  if (const auto lacking =
          key.Lacking(with_others ? Coverage::kEither : options_.coverage, holds)) {
    return Invalid("the certificate holds ", held.ToString(), ", not ", lacking->ToString(),
                   " (RFC 7909, 2.4); sign under one that covers it");
  }
  std::vector<Range> needed;
  if (holds(key.resource)) needed.push_back(key.resource);
  // Claiming an origin that the CA only might hold could make the certificate invalid.
  if (key.origin && (needed.empty() || options_.coverage == Coverage::kBoth
                         ? holds(*key.origin)
                         : held.listed.Contains(*key.origin))) {
    needed.push_back(*key.origin);
  }
  ResourceSet all(needed);
  if (credentials_->HoldsTogether(all)) return all;
  // The prefix is enough, unless the coverage says otherwise.
  ResourceSet first({needed[0]});
  if ((with_others || options_.coverage != Coverage::kBoth) && credentials_->HoldsTogether(first))
    return first;
  return Invalid("the CA holds ", all.ToString(), " in several resource classes, and one ",
                 "certificate can be for only one (RFC 6492, 3.3.2)");
}

absl::StatusOr<Signer::Draft> Signer::Prepare(const Object& object) const {
  if (object.oversize()) return object.CheckText();
  Draft draft{.names = names_.For(object)};
  Signed& result = draft.result;
  size_t others = 0;
  result.text = object.Without([&](const Attribute& attribute) {
    // It comes with an object that was copied from the proxy, and no registry takes it.
    if (attribute.Is(kStateName)) return result.settled = true;
    if (!object.IsSignature(attribute)) return false;
    const auto parsed = SignatureAttribute::Parse(attribute.Value());
    const auto* signature = std::get_if<SignatureAttribute>(&parsed);
    if (signature == nullptr || !Replaces(*signature, object)) {
      ++others;
      draft.has_others = draft.has_others || signature != nullptr;
      return false;
    }
    result.replaced.push_back(*signature->certificate);
    if (!credentials_->Owns(*signature->certificate)) result.superseded = *signature->certificate;
    draft.earlier = *signature;
    draft.earlier_in_remarks = attribute.carrier;
    return true;
  });
  if (others >= limits::kSignaturesPerObject) {
    return Invalid("it already has the limit of ", limits::kSignaturesPerObject, " signatures");
  }
  if (auto settled = Settle(Object(result.text, object.eol()), draft.names)) {
    if (others == 0) {
      result.text = *std::move(settled);
      result.settled = true;
    } else {
      result.warnings.emplace_back(
          "it is not settled, since that could break its other signatures; a registry that "
          "rewrites a value breaks them all");
    }
  }
  RETURN_IF_ERROR(check_(object, result.text, draft.names));
  ASSIGN_OR_RETURN(draft.key, ObjectKey::Parse(Object(result.text, object.eol())));
  return draft;
}

bool Signer::HasOurOptions(const SignatureAttribute& signature, const Term& term) const {
  const bool same_end = signature.expires && term.expires && term.relative
                            ? *signature.expires - signature.time == *term.expires - term.time
                            : signature.expires == term.expires;
  return same_end && signature.dialect == options_.dialect &&
         std::ranges::equal(signature.cosigners, cosigners_, &Url::SameFile);
}

absl::StatusOr<std::optional<absl::Time>> Signer::KeptUntil(const Object& object,
                                                            const Term& term) const {
  if (!object.signable() || object.CountSignatures() == 0 ||
      (options_.fold && Fold(object) != object.text()) ||
      !check_(object, std::string(object.text()), names_.For(object)).ok()) {
    return std::nullopt;
  }
  const absl::StatusOr<Draft> draft = Prepare(object);
  if (!draft.ok() || draft->result.replaced.size() != 1 || draft->result.settled)
    return std::nullopt;
  const SignatureAttribute& signature = *draft->earlier;
  if (!HasOurOptions(signature, term) || signature.names != draft->names ||
      draft->earlier_in_remarks != options_.in_remarks) {
    return std::nullopt;
  }
  const absl::StatusOr<ResourceSet> needed =
      ResourcesFor(draft->key, draft->has_others || !cosigners_.empty());
  if (!needed.ok()) return std::nullopt;
  ASSIGN_OR_RETURN(const std::optional<EarlierCertificate> certificate,
                   credentials_->Earlier(*signature.certificate, *needed, Describe(object)));
  if (!certificate) return std::nullopt;

  const absl::Time never = absl::InfiniteFuture();
  const absl::Time end = std::min(signature.expires.value_or(never), certificate->expires);
  const absl::Time new_end = std::min(term.expires.value_or(never), certificate->successor_expires);
  const bool due = term.time >= signature.time + (end - signature.time) / 2 && new_end > end;
  const bool good = !due && Period{signature.time, end}.Contains(term.time) &&
                    certificate->key.Verify(signature.SignedBytesOf(object), signature.signature);
  return good ? std::optional(end) : std::nullopt;
}

absl::StatusOr<Signed> Signer::Sign(const Object& object, absl::Time time,
                                    std::optional<absl::Time> expires) const {
  if (!object.signable()) {
    return Refused(Reason::kUnsupportedClass, Invalid("objects of this class cannot be signed"));
  }
  absl::StatusOr<Draft> draft = Prepare(object);
  if (!draft.ok()) {
    Signed refused = Refused(Reason::kMalformedObject, draft.status());
    AddPastingDamage(object, refused.refusal->detail);
    return refused;
  }
  const absl::StatusOr<ResourceSet> resources =
      ResourcesFor(draft->key, draft->has_others || !cosigners_.empty());
  if (!resources.ok()) return Refused(Reason::kResourcesNotCovered, resources.status());

  Signed& result = draft->result;
  const Object ready(result.text, object.eol());
  ASSIGN_OR_RETURN(const Credential credential, credentials_->For(*resources, Describe(ready)));

  SignatureAttribute attribute{options_.dialect, credential.url, time,
                               expires,          cosigners_,     std::move(draft->names)};
  attribute.head = attribute.Format(options_.fold);
  const std::string bytes = attribute.SignedBytesOf(ready);
  ASSIGN_OR_RETURN(const std::string signature, RsaSignInBulk(credential.key, bytes));
  const std::string encoded = Base64Encode(signature);
  object.AppendAttribute(result.text, options_.in_remarks ? "remarks" : "signature",
                         absl::StrCat(options_.in_remarks ? "signature: " : "", attribute.head,
                                      options_.fold ? WithFoldingPoints(encoded) : encoded));
  if (options_.fold) result.text = Fold(Object(result.text, object.eol()));
  if (result.text.size() > limits::kObjectBytes) {
    return Refused(Reason::kMalformedObject,
                   TooLarge("the object with its signature", limits::kObjectBytes));
  }
  WarnOfValues(bytes, result.warnings);
  if (std::string damage = PastingDamage(object); !damage.empty())
    result.warnings.push_back(std::move(damage));
  result.good_until = std::min(credential.expires, expires.value_or(absl::InfiniteFuture()));
  return std::move(result);
}

}  // namespace rpslsig
