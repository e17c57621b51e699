#include "proxy/server/proxy_header.h"

#include <re2/re2.h>

#include "absl/strings/match.h"
#include "base/limits.h"

namespace rpslsig::proxy {
namespace {

using Result = absl::StatusOr<std::optional<ProxyHeader>>;

constexpr string_view kTextStart = "PROXY ";
constexpr string_view kBinaryStart("\r\n\r\n\0\r\nQUIT\n", 12);
constexpr size_t kLongestText = 107;
constexpr size_t kBinaryHead = 16;

absl::Status Malformed() { return Invalid("the PROXY protocol header is malformed"); }

// A balancer that listens on both families gives IPv4 clients as ::ffff:a.b.c.d.
Number Unmapped(Number address) {
  if (address.family != Family::kIpv6 || (address.value >> 32) != 0xffff) return address;
  return {Family::kIpv4, address.value & UINT32_MAX};
}

Result ParseText(string_view bytes) {
  static const LazyRE2 kGrammar = {R"(PROXY TCP([46]) (\S+) \S+ \d{1,5} \d{1,5})"};
  const size_t end = bytes.substr(0, kLongestText).find("\r\n");
  if (end == string_view::npos && bytes.size() < kLongestText) return std::nullopt;
  if (end == string_view::npos) return Malformed();
  if (absl::StartsWith(bytes, "PROXY UNKNOWN")) return ProxyHeader{end + 2};
  int version = 0;
  std::string source;
  if (!RE2::FullMatch({bytes.data(), end}, *kGrammar, &version, &source)) return Malformed();
  const std::optional<Number> client = ParseAddress(source);
  if (!client || (client->family == Family::kIpv4) != (version == 4)) return Malformed();
  return ProxyHeader{end + 2, Unmapped(*client)};
}

Result ParseBinary(string_view text) {
  constexpr unsigned char kLocal = 0x20, kProxied = 0x21, kTcp4 = 0x11, kTcp6 = 0x21;
  if (text.size() < kBinaryHead) return std::nullopt;
  const auto* bytes = reinterpret_cast<const unsigned char*>(text.data());
  const size_t size = kBinaryHead + (size_t{bytes[14]} << 8 | bytes[15]);
  if (bytes[12] != kLocal && bytes[12] != kProxied) return Malformed();
  if (size > limits::kProxyHeaderBytes) {
    return Invalid("the PROXY protocol header is longer than the limit of ",
                   limits::kProxyHeaderBytes, " bytes");
  }
  if (text.size() < size) return std::nullopt;
  if (bytes[12] == kLocal || (bytes[13] != kTcp4 && bytes[13] != kTcp6)) return ProxyHeader{size};
  const Family family = bytes[13] == kTcp4 ? Family::kIpv4 : Family::kIpv6;
  const size_t width = Bits(family) / 8;
  if (size < kBinaryHead + 2 * width + 4) return Malformed();
  return ProxyHeader{size, Unmapped({family, FromBigEndian(bytes + kBinaryHead, width)})};
}

}  // namespace

Result ProxyHeader::Parse(string_view bytes) {
  if (absl::StartsWith(bytes, kTextStart)) return ParseText(bytes);
  if (absl::StartsWith(bytes, kBinaryStart)) return ParseBinary(bytes);
  if (absl::StartsWith(kTextStart, bytes) || absl::StartsWith(kBinaryStart, bytes))
    return std::nullopt;
  return Invalid("it is in proxy-protocol-from, but sent no PROXY protocol header");
}

}  // namespace rpslsig::proxy
