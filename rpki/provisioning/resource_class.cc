#include "rpki/provisioning/resource_class.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"

namespace rpslsig {
namespace {

constexpr size_t kClassNameBytes = 1024;  // RFC 6492, 3.7.

constexpr std::pair<Family, string_view> kSetAttributes[] = {{Family::kAs, "resource_set_as"},
                                                             {Family::kIpv4, "resource_set_ipv4"},
                                                             {Family::kIpv6, "resource_set_ipv6"}};

// The RFC has bare digits, and Krill writes `AS64496`.
absl::StatusOr<Range> ReadAsRange(string_view text) {
  const size_t hyphen = text.find('-');
  const std::optional<Number> first = ParseAsNumberOrDigits(text.substr(0, hyphen));
  const std::optional<Number> last = ParseAsNumberOrDigits(text.substr(hyphen + 1));
  if (first && last && first->value <= last->value) {
    return Range{Family::kAs, first->value, last->value};
  }
  return Invalid(Quoted(text), " is not an AS number or a range of them (RFC 6492, 3.3.2)");
}

absl::Status ReadRanges(string_view text, Family family, std::vector<Range>& ranges) {
  for (string_view item : absl::StrSplit(text, ',', absl::SkipWhitespace())) {
    item = absl::StripAsciiWhitespace(item);
    ASSIGN_OR_RETURN(const Range range, family == Family::kAs
                                            ? ReadAsRange(item)
                                            : ParseRange(item, "see RFC 6492, 3.3.2"));
    if (range.family != family) return Invalid(Quoted(item), " is of another family");
    ranges.push_back(range);
  }
  return absl::OkStatus();
}

absl::StatusOr<ResourceSet> ReadClassResources(const XmlElement& element) {
  std::vector<Range> ranges;
  for (const auto& [family, attribute] : kSetAttributes) {
    ASSIGN_OR_RETURN(const std::string text, element.Get(attribute));
    RETURN_IF_ERROR(
        At(absl::StrCat(element.Where(), ": ", attribute), ReadRanges(text, family, ranges)));
  }
  return ResourceSet(std::move(ranges));
}

absl::StatusOr<absl::Time> ReadNotAfter(const XmlElement& element) {
  ASSIGN_OR_RETURN(const std::string text, element.Get("resource_set_notafter"));
  if (const std::optional<DateTime> time = ParseDateTime(text)) {
    return absl::FromUnixSeconds(absl::ToUnixSeconds(time->Instant()));
  }
  return element.Error("resource_set_notafter ", Quoted(text), " is no time (RFC 6492, 3.3.2)");
}

absl::StatusOr<Certificate> ReadEmbedded(const XmlElement& element) {
  ASSIGN_OR_RETURN(const std::string der, element.Base64());
  if (der.size() > limits::kRpkiFileBytes) {
    return TooLarge(element.Where(), limits::kRpkiFileBytes);
  }
  return At(element.Where(), Certificate::Parse(der));
}

absl::StatusOr<Url> FirstRsyncUrl(const XmlElement& element) {
  ASSIGN_OR_RETURN(const std::string urls, element.Get("cert_url"));
  for (string_view url : absl::StrSplit(urls, ',')) {
    url = absl::StripAsciiWhitespace(url);
    if (absl::StartsWithIgnoreCase(url, "rsync://")) return At(element.Where(), Url::Parse(url));
  }
  return element.Error("cert_url ", Quoted(urls), " has no rsync URL (RFC 6492, 3.3.2)");
}

// The issuer's own faults are for validators to judge.
absl::StatusOr<ClassCertificate> ReadClassCertificate(const XmlElement& element,
                                                      const absl::StatusOr<Certificate>& issuer) {
  RETURN_IF_ERROR(element.Allow(
      {"cert_url", "req_resource_set_as", "req_resource_set_ipv4", "req_resource_set_ipv6"}, {}));
  ASSIGN_OR_RETURN(Url url, FirstRsyncUrl(element));
  ASSIGN_OR_RETURN(Certificate certificate, ReadEmbedded(element));
  RETURN_IF_ERROR(At(url.text(), certificate.fault));
  if (!certificate.is_ca || certificate.self_signed) {
    return Invalid(url.text(), ": it is not the certificate of a child CA");
  }
  RETURN_IF_ERROR(At(url.text() + ": its issuer", issuer.status()));
  RETURN_IF_ERROR(At(url.text(), issuer->CheckIssued(certificate.issuer)));
  return ClassCertificate{std::move(url), std::move(certificate)};
}

}  // namespace

absl::StatusOr<ResourceClass> ReadResourceClass(const XmlElement& element) {
  RETURN_IF_ERROR(
      element.Allow({"class_name", "cert_url", "resource_set_as", "resource_set_ipv4",
                     "resource_set_ipv6", "resource_set_notafter", "suggested_sia_head"},
                    {"certificate", "issuer"}));
  ResourceClass result;
  ASSIGN_OR_RETURN(result.name, element.Get("class_name"));
  // Callers store the name and show it.
  if (result.name.empty() || result.name.size() > kClassNameBytes ||
      Printable(result.name) != result.name) {
    return element.Error("class_name ", Quoted(result.name), " is not 1 to ", kClassNameBytes,
                         " bytes of printable text (RFC 6492, 3.7)");
  }
  ASSIGN_OR_RETURN(result.resources, ReadClassResources(element));
  ASSIGN_OR_RETURN(result.not_after, ReadNotAfter(element));
  ASSIGN_OR_RETURN(const XmlElement* issuer_element, element.Only("issuer"));
  const absl::StatusOr<Certificate> issuer = ReadEmbedded(*issuer_element);
  for (const XmlElement& child : element.children) {
    if (child.name != "certificate") continue;
    if (absl::StatusOr<ClassCertificate> read = ReadClassCertificate(child, issuer); read.ok()) {
      result.certificates.push_back(*std::move(read));
    } else {
      result.ignored.emplace_back(read.status().message());
    }
  }
  return result;
}

XmlAttributes RequestedResources(const ResourceSet& resources) {
  XmlAttributes attributes;
  for (const auto& [family, attribute] : kSetAttributes) {
    std::vector<std::string> items;
    for (const Range& range : resources.ranges()) {
      if (range.family != family) continue;
      items.push_back(absl::StrReplaceAll(range.ToString(), {{"AS", ""}}));
    }
    attributes.emplace_back(absl::StrCat("req_", attribute), absl::StrJoin(items, ","));
  }
  return attributes;
}

}  // namespace rpslsig
