#include "rpsl/signer.h"

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "rpsl/settle.h"

namespace rpslsig {
namespace {

constexpr string_view kAll = "all";

Signed Refused(Reason reason, const absl::Status& why) {
  return {.refusal = Finding{reason, std::string(why.message())}};
}

std::vector<std::string> NonAsciiNames(string_view signed_bytes) {
  std::vector<std::string> names;
  while (!signed_bytes.empty()) {
    const Line line = Line::First(signed_bytes, '\n');
    const string_view name = line.content.substr(0, line.content.find(':'));
    if (!std::ranges::all_of(line.content, absl::ascii_isascii) &&
        (names.empty() || names.back() != name)) {
      names.emplace_back(name);
    }
    signed_bytes.remove_prefix(line.size);
  }
  return names;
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
  if (!options.attributes.empty() && options.attributes != kAll) {
    ASSIGN_OR_RETURN(signer.extra_names_, At("attributes", ParseNameList(options.attributes)));
  }
  for (const std::string& name : signer.extra_names_) {
    if (IsSubmissionLine(name) || name == "signature-state") {
      return Invalid("attributes: '", name, "' is not part of a stored object and is never signed");
    }
  }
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

std::vector<std::string> Signer::NamesFor(const Object& object) const {
  std::vector<std::string> names;
  absl::flat_hash_set<std::string> seen = {"signature"};
  const auto add = [&](string_view name) {
    std::string lower = absl::AsciiStrToLower(name);
    if (seen.insert(lower).second) names.push_back(std::move(lower));
  };
  for (const string_view name : MinimumSet(object.object_class(), options_.dialect)) add(name);
  for (const std::string& name : extra_names_) add(name);
  if (options_.attributes == kAll) {
    for (const Attribute& attribute : object.attributes()) {
      if (!IsSubmissionLine(attribute.name) &&
          !IsRewrittenByRegistries(attribute.name, object.object_class())) {
        add(attribute.name);
      }
    }
  }
  names.emplace_back("signature");
  return names;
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
  return ResourceSet(std::move(needed));
}

absl::StatusOr<Signer::Draft> Signer::Prepare(const Object& object) const {
  if (object.oversize()) return object.CheckText();
  Draft draft{.names = NamesFor(object)};
  Signed& result = draft.result;
  size_t others = 0;
  result.text = object.Without([&](const Attribute& attribute) {
    if (!object.IsSignature(attribute)) return false;
    const auto parsed = SignatureAttribute::Parse(attribute.Value());
    const auto* signature = std::get_if<SignatureAttribute>(&parsed);
    const auto is_its = [&](const Url& url) { return url.SameFile(*signature->certificate); };
    if (signature == nullptr || !credentials_->Owns(*signature->certificate) ||
        std::ranges::any_of(cosigners_, is_its)) {
      ++others;
      draft.has_others = draft.has_others || signature != nullptr;
      return false;
    }
    result.replaced.push_back(*signature->certificate);
    draft.earlier = *signature;
    draft.earlier_in_remarks = attribute.carrier;
    return true;
  });
  if (others >= limits::kSignaturesPerObject) {
    return Invalid("it already has the limit of ", limits::kSignaturesPerObject, " signatures");
  }
  // Settling could break someone else's signature.
  if (others == 0) {
    if (auto settled = Settle(Object(result.text, object.eol()), draft.names)) {
      result.text = *std::move(settled);
      result.settled = true;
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

absl::StatusOr<bool> Signer::CanKeep(const Object& object, const Term& term) const {
  if (!object.signable() || object.CountSignatures() == 0 ||
      !check_(object, std::string(object.text()), NamesFor(object)).ok()) {
    return false;
  }
  const absl::StatusOr<Draft> draft = Prepare(object);
  if (!draft.ok() || draft->result.replaced.size() != 1 || draft->result.settled) return false;
  const SignatureAttribute& signature = *draft->earlier;
  if (!HasOurOptions(signature, term) || signature.names != draft->names ||
      draft->earlier_in_remarks != options_.in_remarks) {
    return false;
  }
  const absl::StatusOr<ResourceSet> needed =
      ResourcesFor(draft->key, draft->has_others || !cosigners_.empty());
  if (!needed.ok()) return false;
  ASSIGN_OR_RETURN(const std::optional<EarlierCertificate> certificate,
                   credentials_->Earlier(*signature.certificate, *needed, Describe(object)));
  if (!certificate) return false;

  const absl::Time never = absl::InfiniteFuture();
  const absl::Time end = std::min(signature.expires.value_or(never), certificate->expires);
  const absl::Time new_end = std::min(term.expires.value_or(never), certificate->successor_expires);
  const bool due = term.time >= signature.time + (end - signature.time) / 2 && new_end > end;
  return !due && Period{signature.time, end}.Contains(term.time) &&
         certificate->key.Verify(signature.SignedBytesOf(object), signature.signature);
}

absl::StatusOr<Signed> Signer::Sign(const Object& object, absl::Time time,
                                    std::optional<absl::Time> expires) const {
  if (!object.signable()) {
    return Refused(Reason::kUnsupportedClass, Invalid("objects of this class cannot be signed"));
  }
  absl::StatusOr<Draft> draft = Prepare(object);
  if (!draft.ok()) return Refused(Reason::kMalformedObject, draft.status());
  const absl::StatusOr<ResourceSet> resources =
      ResourcesFor(draft->key, draft->has_others || !cosigners_.empty());
  if (!resources.ok()) return Refused(Reason::kResourcesNotCovered, resources.status());

  Signed& result = draft->result;
  const Object ready(result.text, object.eol());
  ASSIGN_OR_RETURN(const Credential credential, credentials_->For(*resources, Describe(ready)));

  SignatureAttribute attribute{options_.dialect, credential.url, time,
                               expires,          cosigners_,     std::move(draft->names)};
  attribute.head = attribute.Format();
  const std::string bytes = attribute.SignedBytesOf(ready);
  ASSIGN_OR_RETURN(const std::string signature, RsaSignInBulk(credential.key, bytes));
  object.AppendAttribute(result.text, options_.in_remarks ? "remarks" : "signature",
                         absl::StrCat(options_.in_remarks ? "signature: " : "", attribute.head,
                                      Base64Encode(signature)));
  if (result.text.size() > limits::kObjectBytes) {
    return Refused(Reason::kMalformedObject,
                   TooLarge("the object with its signature", limits::kObjectBytes));
  }
  result.non_ascii = NonAsciiNames(bytes);
  result.good_until = std::min(credential.expires, expires.value_or(absl::InfiniteFuture()));
  return std::move(result);
}

}  // namespace rpslsig
