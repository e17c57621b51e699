#include "rpki/resources.h"

#include "absl/strings/str_join.h"
#include "rpki/x509_rules.h"

namespace rpslsig {
namespace {

void FreeBlocks(IPAddrBlocks* blocks) { sk_IPAddressFamily_pop_free(blocks, IPAddressFamily_free); }
using BlocksPtr = Handle<IPAddrBlocks, FreeBlocks>;
using AsIdentifiersPtr = Handle<ASIdentifiers, ASIdentifiers_free>;

unsigned Afi(Family family) { return family == Family::kIpv4 ? IANA_AFI_IPV4 : IANA_AFI_IPV6; }

absl::Status ReadAddresses(const IPAddressOrRanges* items, Family family,
                           std::vector<Range>& ranges) {
  if (sk_IPAddressOrRange_num(items) <= 0) {
    return Invalid("an address family lists nothing (RFC 6487, 4.8.10)");
  }
  for (int i = 0; i < sk_IPAddressOrRange_num(items); ++i) {
    unsigned char first[16];
    unsigned char last[16];
    const int size =
        X509v3_addr_get_range(sk_IPAddressOrRange_value(items, i), Afi(family), first, last, 16);
    if (size <= 0) return Invalid("an address is too long for its family (RFC 3779, 2.2.3.8)");
    ranges.push_back({family, FromBigEndian(first, size), FromBigEndian(last, size)});
    if (ranges.back().first > ranges.back().last) {
      return Invalid("an address range runs backwards (RFC 3779, 2.2.3.9)");
    }
  }
  return absl::OkStatus();
}

std::optional<uint64_t> ReadAsNumber(const ASN1_INTEGER* integer) {
  uint64_t value = 0;
  if (ASN1_INTEGER_get_uint64(&value, integer) != 1 || value > UINT32_MAX) return std::nullopt;
  return value;
}

// The caller owns it.
ASN1_INTEGER* NewInteger(absl::uint128 value) {
  ASN1_INTEGER* integer = ASN1_INTEGER_new();
  ASN1_INTEGER_set_uint64(integer, static_cast<uint64_t>(value));
  return integer;
}

bool AddRange(const Range& range, IPAddrBlocks* blocks, ASIdentifiers* numbers) {
  if (range.family == Family::kAs) {
    return X509v3_asid_add_id_or_range(
               numbers, V3_ASID_ASNUM, NewInteger(range.first),
               range.first == range.last ? nullptr : NewInteger(range.last)) == 1;
  }
  unsigned char first[16];
  unsigned char last[16];
  ToBigEndian({range.family, range.first}, first);
  ToBigEndian({range.family, range.last}, last);
  return X509v3_addr_add_range(blocks, Afi(range.family), nullptr, first, last) == 1;
}

}  // namespace

ResourceSet ResourceClaim::Resolve(const ResourceSet& issuer) const {
  if (!InheritsAny()) return listed;
  std::vector<Range> ranges = listed.ranges();
  for (const Range& range : issuer.ranges()) {
    if (Inherits(range.family)) ranges.push_back(range);
  }
  return ResourceSet(std::move(ranges));
}

ResourceClaim ResourceClaim::NarrowedTo(const ResourceClaim& issuer) const {
  return {listed.Intersection(issuer.Resolve(listed)), inherited};
}

std::string ResourceClaim::ToString() const {
  std::vector<std::string> parts;
  if (!listed.empty()) parts.push_back(listed.ToString(8));
  if (Inherits(Family::kIpv4)) parts.emplace_back("inherited IPv4");
  if (Inherits(Family::kIpv6)) parts.emplace_back("inherited IPv6");
  if (Inherits(Family::kAs)) parts.emplace_back("inherited AS numbers");
  return absl::StrJoin(parts, ", ");
}

absl::Status ReadAddressExtension(X509_EXTENSION* extension, ResourceClaim& claim) {
  const auto blocks = DecodeExtension<BlocksPtr>(extension);
  if (!blocks || sk_IPAddressFamily_num(blocks.get()) <= 0) {
    return Invalid("the IP resources are empty or do not decode (RFC 6487, 4.8.10)");
  }
  std::vector<Range> ranges = claim.listed.ranges();
  for (int i = 0; i < sk_IPAddressFamily_num(blocks.get()); ++i) {
    const IPAddressFamily* block = sk_IPAddressFamily_value(blocks.get(), i);
    const unsigned afi = X509v3_addr_get_afi(block);
    if (View(block->addressFamily).size() != 2 || (afi != IANA_AFI_IPV4 && afi != IANA_AFI_IPV6)) {
      return Invalid("an address family is not IPv4 or IPv6 without a SAFI (RFC 6487, 4.8.10)");
    }
    const Family family = afi == IANA_AFI_IPV4 ? Family::kIpv4 : Family::kIpv6;
    if (block->ipAddressChoice->type == IPAddressChoice_inherit) {
      claim.inherited[static_cast<size_t>(family)] = true;
    } else {
      RETURN_IF_ERROR(ReadAddresses(block->ipAddressChoice->u.addressesOrRanges, family, ranges));
    }
  }
  if (X509v3_addr_is_canonical(blocks.get()) != 1) {
    return Invalid("the IP resources are not sorted, merged and minimal (RFC 3779, 2.2.3.6)");
  }
  claim.listed = ResourceSet(std::move(ranges));
  return absl::OkStatus();
}

absl::Status ReadAsExtension(X509_EXTENSION* extension, ResourceClaim& claim) {
  const auto numbers = DecodeExtension<AsIdentifiersPtr>(extension);
  if (!numbers || numbers->asnum == nullptr || numbers->rdi != nullptr) {
    return Invalid("the AS resources are not just AS numbers (RFC 6487, 4.8.11)");
  }
  if (numbers->asnum->type == ASIdentifierChoice_inherit) {
    claim.inherited[static_cast<size_t>(Family::kAs)] = true;
    return absl::OkStatus();
  }
  const ASIdOrRanges* items = numbers->asnum->u.asIdsOrRanges;
  if (sk_ASIdOrRange_num(items) <= 0) {
    return Invalid("the AS resources list nothing (RFC 6487, 4.8.11)");
  }
  std::vector<Range> ranges = claim.listed.ranges();
  for (int i = 0; i < sk_ASIdOrRange_num(items); ++i) {
    const ASIdOrRange* item = sk_ASIdOrRange_value(items, i);
    const bool single = item->type == ASIdOrRange_id;
    const auto first = ReadAsNumber(single ? item->u.id : item->u.range->min);
    const auto last = ReadAsNumber(single ? item->u.id : item->u.range->max);
    if (!first || !last || *first > *last) {
      return Invalid("an AS number is out of range, or a range runs backwards (RFC 3779, 3.2.3)");
    }
    ranges.push_back({Family::kAs, *first, *last});
  }
  if (X509v3_asid_is_canonical(numbers.get()) != 1) {
    return Invalid("the AS resources are not sorted and merged (RFC 3779, 3.2.3.4)");
  }
  claim.listed = ResourceSet(std::move(ranges));
  return absl::OkStatus();
}

absl::Status AddResourceExtensions(const ResourceClaim& claim, X509* certificate) {
  const BlocksPtr blocks(sk_IPAddressFamily_new_null());
  const AsIdentifiersPtr numbers(ASIdentifiers_new());
  bool ok = true;
  for (const Range& range : claim.listed.ranges()) {
    ok = ok && AddRange(range, blocks.get(), numbers.get());
  }
  for (const Family family : kFamilies) {
    if (!claim.Inherits(family)) continue;
    ok = ok &&
         (family == Family::kAs ? X509v3_asid_add_inherit(numbers.get(), V3_ASID_ASNUM)
                                : X509v3_addr_add_inherit(blocks.get(), Afi(family), nullptr)) == 1;
  }
  if (ok && sk_IPAddressFamily_num(blocks.get()) > 0) {
    ok = X509v3_addr_canonize(blocks.get()) == 1 &&
         X509_add1_ext_i2d(certificate, NID_sbgp_ipAddrBlock, blocks.get(), 1, 0) == 1;
  }
  if (ok && numbers->asnum != nullptr) {
    ok = X509v3_asid_canonize(numbers.get()) == 1 &&
         X509_add1_ext_i2d(certificate, NID_sbgp_autonomousSysNum, numbers.get(), 1, 0) == 1;
  }
  return ok ? absl::OkStatus() : OpenSslError("cannot encode the resources");
}

}  // namespace rpslsig
