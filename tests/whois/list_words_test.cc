#include "whois/list_words.h"

#include <algorithm>

#include "tests/support/check.h"

namespace rpslsig::whois {
namespace {

TEST(NetRange, ReadsTheOperators) {
  const std::pair<string_view, string_view> cases[] = {
      {"0.0.0.0/0", "0.0.0.0/0"},
      {"::/0^+", "::/0^0-128"},
      {"10.0.0.0/8^-", "10.0.0.0/8^9-32"},
      {"10.0.0.0/8^24", "10.0.0.0/8^24-24"},
      {"10.0.0.0/8^8-9", "10.0.0.0/8^8-9"},
      {"10.1.1.1/8", "10.0.0.0/8"},
      {"10.1.1.1", "10.1.1.1/32"},
      {"10.0.0.0/8^7", ""},
      {"10.0.0.0/8^33", ""},
      {"10.0.0.0/8^10-9", ""},
      {"10.0.0.0/8^+^+", ""},
      {"10/8", ""},
  };
  for (const auto& [word, expected] : cases) {
    const std::optional<NetRange> range = NetRange::Parse(word);
    EXPECT_EQ(range ? range->ToString() : "", expected) << word;
  }
}

TEST(NetRange, WithoutHolesHoldsEachOtherPrefixOnce) {
  std::vector<Net> all;
  for (int length = 29; length <= 32; ++length) {
    for (int address = 0; address < 8; address += 1 << (32 - length))
      all.push_back({address, Family::kIpv4, length});
  }
  std::sort(all.begin(), all.end());
  for (const string_view word : {"0.0.0.0/29^+", "0.0.0.0/29^30-31", "0.0.0.4/30^32"}) {
    const NetRange range = NetRange::Parse(word).value();
    for (unsigned chosen = 0; chosen < 1U << all.size(); chosen += 37) {
      std::vector<Net> holes;
      for (size_t i = 0; i < all.size(); ++i) {
        if ((chosen >> i & 1) != 0 && range.Contains(all[i])) holes.push_back(all[i]);
      }
      std::vector<NetRange> parts;
      range.Without(holes, [&](const NetRange& part) { parts.push_back(part); });
      for (const Net& net : all) {
        ASSERT_EQ(
            std::ranges::count_if(parts, [&](const NetRange& part) { return part.Contains(net); }),
            range.Contains(net) && std::ranges::count(holes, net) == 0 ? 1 : 0);
      }
    }
  }
}

TEST(IsName, IsFalseForAnythingLikeAnAddress) {
  for (const string_view word : {"AS1", "as1:rs-x^+", "RIPE::AS-X"})
    EXPECT_TRUE(IsName(word)) << word;
  for (const string_view word :
       {"fe80::", "abcd::/16", "0xc0000200", "x/24", "^+", "::1", "AS-X\f", "x^y", "x\xad"})
    EXPECT_FALSE(IsName(word)) << word;
}

}  // namespace
}  // namespace rpslsig::whois
