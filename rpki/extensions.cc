#include "rpki/extensions.h"

#include <algorithm>
#include <array>

#include "absl/strings/match.h"

namespace rpslsig {
namespace {

using AccessPtr = Handle<AUTHORITY_INFO_ACCESS, AUTHORITY_INFO_ACCESS_free>;

std::optional<string_view> RsyncUri(const GENERAL_NAME* name) {
  if (name->type != GEN_URI) return std::nullopt;
  const string_view uri = View(name->d.uniformResourceIdentifier);
  if (!absl::StartsWithIgnoreCase(uri, "rsync://")) return std::nullopt;
  return uri;
}

// The first rsync URI with that access method.
std::optional<string_view> RsyncUri(const AccessPtr& access, int method) {
  for (int i = 0; i < sk_ACCESS_DESCRIPTION_num(access.get()); ++i) {
    const ACCESS_DESCRIPTION* item = sk_ACCESS_DESCRIPTION_value(access.get(), i);
    if (OBJ_obj2nid(item->method) == method && RsyncUri(item->location)) {
      return RsyncUri(item->location);
    }
  }
  return std::nullopt;
}

bool HasOnly(const AccessPtr& access, std::initializer_list<int> methods) {
  for (int i = 0; i < sk_ACCESS_DESCRIPTION_num(access.get()); ++i) {
    const int method = OBJ_obj2nid(sk_ACCESS_DESCRIPTION_value(access.get(), i)->method);
    if (std::find(methods.begin(), methods.end(), method) == methods.end()) return false;
  }
  return true;
}

absl::Status ReadUrl(std::optional<string_view> uri, string_view what, string_view section,
                     std::optional<Url>& url) {
  if (!uri) return Invalid("it has no rsync URI for ", what, " (RFC 6487, ", section, ")");
  absl::StatusOr<Url> parsed = Url::Parse(*uri);
  if (!parsed.ok()) return Invalid(parsed.status().message(), " (RFC 6487, ", section, ")");
  url = *std::move(parsed);
  return absl::OkStatus();
}

absl::Status ReadBasicConstraints(X509_EXTENSION* extension, Certificate& certificate) {
  const auto value = DecodeExtension<Handle<BASIC_CONSTRAINTS, BASIC_CONSTRAINTS_free>>(extension);
  certificate.is_ca = value && value->ca != 0;
  if (certificate.is_ca && value->pathlen == nullptr) return absl::OkStatus();
  return Invalid("basic constraints must say CA, with no path length (RFC 6487, 4.8.1)");
}

absl::Status ReadSubjectKeyId(X509_EXTENSION* extension, Certificate& certificate) {
  const auto value = DecodeExtension<Asn1StringPtr>(extension);
  if (value && View(value.get()) == certificate.key_id) return absl::OkStatus();
  return Invalid("the subject key identifier is not the key's SHA-1 hash (RFC 6487, 4.8.2)");
}

absl::Status ReadIssuerKeyId(X509_EXTENSION* extension, Certificate& certificate) {
  ASSIGN_OR_RETURN(certificate.issuer.key_id, ReadAuthorityKeyId(extension));
  return absl::OkStatus();
}

absl::Status ReadKeyUsage(X509_EXTENSION* extension, Certificate& certificate) {
  const auto value = DecodeExtension<Asn1StringPtr>(extension);
  const string_view bits = value ? View(value.get()) : "";
  const int wanted = certificate.is_ca ? KU_KEY_CERT_SIGN | KU_CRL_SIGN : KU_DIGITAL_SIGNATURE;
  if (!bits.empty() && Unsigned(bits)[0] == wanted &&
      bits.find_first_not_of('\0', 1) == string_view::npos) {
    return absl::OkStatus();
  }
  return Invalid("key usage is not exactly ",
                 certificate.is_ca ? "keyCertSign and cRLSign" : "digitalSignature",
                 " (RFC 6487, 4.8.4)");
}

// RFC 6487 wants a single distribution point, but BBN's conformance suite counts two as good. They
// can only be other ways to the same CRL, since that must be the one on the manifest.
absl::Status ReadCrlPoints(X509_EXTENSION* extension, Certificate& certificate) {
  const auto points = DecodeExtension<Handle<CRL_DIST_POINTS, CRL_DIST_POINTS_free>>(extension);
  std::optional<string_view> uri;
  for (int i = 0; i < sk_DIST_POINT_num(points.get()); ++i) {
    const DIST_POINT* point = sk_DIST_POINT_value(points.get(), i);
    if (point->reasons != nullptr || point->CRLissuer != nullptr || point->distpoint == nullptr ||
        point->distpoint->type != 0) {
      return Invalid("a CRL distribution point must have only a full name (RFC 6487, 4.8.6)");
    }
    const GENERAL_NAMES* names = point->distpoint->name.fullname;
    for (int j = 0; j < sk_GENERAL_NAME_num(names); ++j) {
      const GENERAL_NAME* name = sk_GENERAL_NAME_value(names, j);
      if (name->type != GEN_URI) return Invalid("the CRL's name is not a URI (RFC 6487, 4.8.6)");
      if (!uri) uri = RsyncUri(name);
    }
  }
  return ReadUrl(uri, "its CRL", "4.8.6", certificate.crl_url);
}

absl::Status ReadAuthorityAccess(X509_EXTENSION* extension, Certificate& certificate) {
  const auto access = DecodeExtension<AccessPtr>(extension);
  if (!HasOnly(access, {NID_ad_ca_issuers})) {
    return Invalid("AIA has a method other than caIssuers (RFC 6487, 4.8.7)");
  }
  return ReadUrl(RsyncUri(access, NID_ad_ca_issuers), "its issuer", "4.8.7",
                 certificate.issuer_url);
}

absl::Status ReadSubjectAccess(X509_EXTENSION* extension, Certificate& certificate) {
  const auto access = DecodeExtension<AccessPtr>(extension);
  if (!certificate.is_ca) {
    // RFC 8182, 3.2 added rpkiNotify, and some CAs put it in their EE certificates too.
    if (!HasOnly(access, {NID_signedObject, NID_rpkiNotify})) {
      return Invalid("SIA has a method other than signedObject (RFC 6487, 4.8.8.2)");
    }
    return ReadUrl(RsyncUri(access, NID_signedObject), "its signed object", "4.8.8.2",
                   certificate.signed_object_url);
  }
  if (!HasOnly(access, {NID_caRepository, NID_rpkiManifest, NID_rpkiNotify})) {
    return Invalid("SIA has a method that is not for a CA (RFC 6487, 4.8.8.1)");
  }
  if (!RsyncUri(access, NID_caRepository)) {
    return Invalid("it has no rsync URI for its repository (RFC 6487, 4.8.8.1)");
  }
  return ReadUrl(RsyncUri(access, NID_rpkiManifest), "its manifest", "4.8.8.1",
                 certificate.manifest_url);
}

absl::Status ReadPolicies(X509_EXTENSION* extension, Certificate& /*certificate*/) {
  const auto all =
      DecodeExtension<Handle<CERTIFICATEPOLICIES, CERTIFICATEPOLICIES_free>>(extension);
  const POLICYINFO* policy =
      sk_POLICYINFO_num(all.get()) == 1 ? sk_POLICYINFO_value(all.get(), 0) : nullptr;
  if (policy == nullptr || OBJ_obj2nid(policy->policyid) != NID_ipAddr_asNumber) {
    return Invalid("its one policy must be the RPKI's (RFC 6487, 4.8.9)");
  }
  if (policy->qualifiers != nullptr &&
      (sk_POLICYQUALINFO_num(policy->qualifiers) != 1 ||
       OBJ_obj2nid(sk_POLICYQUALINFO_value(policy->qualifiers, 0)->pqualid) != NID_id_qt_cps)) {
    return Invalid("the policy may have only one qualifier, a CPS (RFC 6487, 4.8.9; RFC 7318)");
  }
  return absl::OkStatus();
}

absl::Status ReadAddressBlocks(X509_EXTENSION* extension, Certificate& certificate) {
  return ReadAddressExtension(extension, certificate.resources);
}

absl::Status ReadAsNumbers(X509_EXTENSION* extension, Certificate& certificate) {
  return ReadAsExtension(extension, certificate.resources);
}

// The certificates of one CA name the same issuer and CRL, so the last good value is kept.
template <auto Read, std::optional<Url> Certificate::* Member>
absl::Status ReadOrRecall(X509_EXTENSION* extension, Certificate& certificate) {
  thread_local std::string last_value;
  thread_local std::optional<Url> last_url;
  const string_view value = View(X509_EXTENSION_get_data(extension));
  if (last_url && value == last_value) {
    certificate.*Member = last_url;
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(Read(extension, certificate));
  last_value = std::string(value);
  last_url = certificate.*Member;
  return absl::OkStatus();
}

enum class Presence { kAlways, kOptional, kInCa, kUnlessSelfSigned, kOnlyUnlessSelfSigned };

struct Rule {
  int nid;
  const char* section;
  bool critical;
  Presence presence;
  absl::Status (*read)(X509_EXTENSION*, Certificate&);
};

// In the order of reading: later ones depend on whether it is a CA. RFC 7909, 5 lets an EE
// certificate leave out SIA.
constexpr auto kRules = std::to_array<Rule>({
    {NID_basic_constraints, "4.8.1", true, Presence::kOptional, ReadBasicConstraints},
    {NID_subject_key_identifier, "4.8.2", false, Presence::kAlways, ReadSubjectKeyId},
    {NID_authority_key_identifier, "4.8.3", false, Presence::kUnlessSelfSigned, ReadIssuerKeyId},
    {NID_key_usage, "4.8.4", true, Presence::kAlways, ReadKeyUsage},
    {NID_crl_distribution_points, "4.8.6", false, Presence::kOnlyUnlessSelfSigned,
     ReadOrRecall<ReadCrlPoints, &Certificate::crl_url>},
    {NID_info_access, "4.8.7", false, Presence::kOnlyUnlessSelfSigned,
     ReadOrRecall<ReadAuthorityAccess, &Certificate::issuer_url>},
    {NID_sinfo_access, "4.8.8", false, Presence::kInCa, ReadSubjectAccess},
    {NID_certificate_policies, "4.8.9", true, Presence::kAlways, ReadPolicies},
    {NID_sbgp_ipAddrBlock, "4.8.10", true, Presence::kOptional, ReadAddressBlocks},
    {NID_sbgp_autonomousSysNum, "4.8.11", true, Presence::kOptional, ReadAsNumbers},
});

absl::Status CheckPresence(const Rule& rule, const X509_EXTENSION* extension,
                           const Certificate& certificate) {
  const auto refuse = [&](string_view why) {
    return Invalid("the extension '", OBJ_nid2ln(rule.nid), "' ", why, " (RFC 6487, ", rule.section,
                   ")");
  };
  if (extension == nullptr) {
    const bool needed = rule.presence == Presence::kInCa       ? certificate.is_ca
                        : rule.presence == Presence::kAlways   ? true
                        : rule.presence == Presence::kOptional ? false
                                                               : !certificate.self_signed;
    return needed ? refuse("is missing") : absl::OkStatus();
  }
  if (rule.presence == Presence::kOnlyUnlessSelfSigned && certificate.self_signed) {
    return refuse("is not allowed in a self-signed certificate");
  }
  if ((X509_EXTENSION_get_critical(extension) != 0) != rule.critical) {
    return refuse(rule.critical ? "must be critical" : "must not be critical");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ReadExtensions(const X509_EXTENSIONS* extensions, Certificate& certificate) {
  absl::Status fault;
  std::array<X509_EXTENSION*, kRules.size()> found{};
  for (int i = 0; i < sk_X509_EXTENSION_num(extensions); ++i) {
    X509_EXTENSION* extension = sk_X509_EXTENSION_value(extensions, i);
    const ASN1_OBJECT* oid = X509_EXTENSION_get_object(extension);
    const int nid = OBJ_obj2nid(oid);
    const auto* rule = std::ranges::find(kRules, nid, &Rule::nid);
    if (rule == kRules.end()) {
      fault.Update(Invalid("the extension '", ObjectName(oid), "' is not allowed (RFC 6487, ",
                           nid == NID_ext_key_usage ? "4.8.5)" : "4.8)"));
    } else if (std::exchange(found[rule - kRules.begin()], extension) != nullptr) {
      fault.Update(Invalid("the extension '", ObjectName(oid), "' occurs twice (RFC 5280, 4.2)"));
    }
  }
  for (size_t i = 0; i < kRules.size(); ++i) {
    if (found[i] != nullptr) fault.Update(kRules[i].read(found[i], certificate));
  }

  IssuerProof& issuer = certificate.issuer;
  certificate.self_signed = issuer.name == certificate.subject &&
                            (issuer.key_id.empty() || issuer.key_id == certificate.key_id);
  if (certificate.self_signed) issuer.key_id = certificate.key_id;
  for (size_t i = 0; i < kRules.size(); ++i) {
    fault.Update(CheckPresence(kRules[i], found[i], certificate));
  }
  if (certificate.resources.listed.empty() && !certificate.resources.InheritsAny()) {
    fault.Update(Invalid("it has neither IP nor AS resources (RFC 6487, 4.8.10)"));
  }
  return fault;
}

}  // namespace rpslsig
