#include "proxy/server/proxy_header.h"

#include "tests/support/check.h"

namespace rpslsig::proxy {
namespace {

TEST(ProxyHeader, GivesTheClientOnceItIsWhole) {
  const std::string binary("\r\n\r\n\0\r\nQUIT\n", 12);
  const std::pair<std::string, string_view> cases[] = {
      {"PROXY TCP4 192.0.2.1 192.0.2.2 1 43\r\n", "192.0.2.1"},
      {"PROXY TCP6 2001:db8::1 ::1 1 43\r\n", "2001:db8::1"},
      {"PROXY TCP6 ::ffff:192.0.2.1 ::1 1 43\r\n", "192.0.2.1"},
      {"PROXY UNKNOWN\r\n", ""},
      {binary + std::string("\x21\x11\0\x0f\xc0\0\2\1", 8) + std::string(11, '\0'), "192.0.2.1"},
      {binary + std::string("\x21\x21\0\x24\x20\1", 6) + std::string(34, '\0'), "2001::"},
      {binary + std::string("\x20\0\0\0", 4), ""},
  };
  for (const auto& [bytes, client] : cases) {
    const ProxyHeader header = Must(ProxyHeader::Parse(bytes + "!v\n")).value();
    EXPECT_EQ(header.size, bytes.size());
    EXPECT_EQ(header.client ? header.client->ToString() : "", client);
    for (size_t size = 0; size < bytes.size(); ++size)
      EXPECT_FALSE(Must(ProxyHeader::Parse(bytes.substr(0, size))));
  }
  const std::string bad[] = {"!v\n", "PROXY TCP4 ::1 ::1 1 43\r\n",
                             "PROXY " + std::string(200, 'x'),
                             binary + std::string("\x21\x11\0\1x", 5), binary + "\x21\x11\xff\xff"};
  for (const std::string& bytes : bad) EXPECT_FALSE(ProxyHeader::Parse(bytes).ok()) << bytes;
}

}  // namespace
}  // namespace rpslsig::proxy
