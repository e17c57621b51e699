#include "proxy/replies/reply_filter.h"

#include <random>

#include "base/input.h"
#include "proxy/replies/plain_object.h"
#include "proxy/replies/spool.h"
#include "tests/support/check.h"

namespace rpslsig::proxy {
namespace {

std::unique_ptr<ObjectChecker> CheckerFor(Policy policy, Stats& stats) {
  Settings settings;
  settings.shared.trust = {.tal = {"tests/vectors/rpsl/test.tal"},
                           .repo = {"tests/vectors/rpsl/repository"},
                           .at = "2027-01-01",
                           .offline = true};
  settings.shared.policies = {policy, {{"FREE", Policy::kAnnotate}}};
  return Must(ObjectChecker::Open(settings, stats, nullptr));
}

// An observer turns the short cut for plain objects off.
std::string Filtered(const ObjectChecker& checker, string_view text, size_t step, bool short_cut) {
  ReplyFilter::Options options;
  if (!short_cut) options.observe = [](const Outcome&) { return absl::OkStatus(); };
  ReplyFilter filter(checker, options);
  std::string unread;
  std::string out;
  while (!text.empty()) {
    absl::StrAppend(&unread, text.substr(0, step));
    text.remove_prefix(std::min(step, text.size()));
    const auto progress = filter.Feed(unread, text.empty(), checker.Now(), out);
    if (!progress.ok()) return "error";
    unread.erase(0, progress->consumed);
  }
  Must(filter.Finish(out));
  return out;
}

// An object of plain lines and of lines that are nearly so, with odd characters put in at random.
std::string NearlyPlainObject(std::mt19937& draw) {
  constexpr string_view kKeys[] = {"route: 192.0.2.0/24\n",
                                   "route: 192.0.02.0/24\n",
                                   "route6: 2001:0db8::/32\n",
                                   "route:\n 010.0.0.0/8\n",
                                   "route:010.0.0.0/8\n",
                                   "route6:         ::ffff:10.0.0.0/0104\n",
                                   "Aut-Num: AS1\n",
                                   "as-set: AS-A\n",
                                   "route-set: RS-A\n",
                                   "note: x\n",
                                   "inetnum: 10.0.0.0 - 10.0.0.9\n"};
  constexpr string_view kLines[] = {"origin: AS1\n",
                                    "descr: x mnt-by: y\n",
                                    "descr: caf\xc3\xa9\n",
                                    "source: FREE\n",
                                    "source: test # x\n",
                                    "sOURCE: TEST\n",
                                    " more\n",
                                    " \n",
                                    "\t,\n",
                                    "+\n",
                                    "person: x\n",
                                    "signature: v=x\n",
                                    "sIGNATURE-state: valid\n",
                                    "remarks: signature: v=1\n",
                                    "remarks:\n signature:\n+v=1\n",
                                    "rOUTE6: ::/0\n",
                                    "inetnum : x\n",
                                    "as-block: x\n",
                                    "aut-num: AS1\n",
                                    "stray\n",
                                    "% x\n",
                                    "a:\n",
                                    "a-name-of-over-sixteen-bytes: x\n",
                                    "1a: x\n",
                                    "*or: x\n",
                                    "+route: x\n",
                                    "\r\n",
                                    "\n"};
  constexpr string_view kOdd[] = {"\n",     "\r",     "\f",     "\v",     "\x1e",
                                  "\x01",   " ",      "\t",     "0",      {"\0", 1},
                                  "\u0085", "\u00a0", "\u200b", "\u2028", "\x85"};
  std::string text(kKeys[draw() % std::size(kKeys)]);
  for (size_t lines = draw() % 4; lines > 0; --lines)
    absl::StrAppend(&text, kLines[draw() % (draw() % 2 == 0 ? 3 : std::size(kLines))]);
  text += draw() % 8 == 0 ? "" : draw() % 2 == 0 ? "source: TEST\n" : "source: FREE\n";
  if (draw() % 2 == 0)
    text.insert(draw() % text.size(), std::string(kOdd[draw() % std::size(kOdd)]));
  return text + "\n%" + std::string(100, '.') + "\n";
}

TEST(ReplyFilter, GivesTheSameWithItsShortCutAndHoweverTheBytesArrive) {
  Stats stats;
  std::seed_seq seed{7909};
  std::mt19937 draw(seed);
  int plain = 0;
  for (const Policy policy :
       {Policy::kAnnotate, Policy::kStrip, Policy::kDropInvalid, Policy::kRequireValid}) {
    const std::unique_ptr<ObjectChecker> checker = CheckerFor(policy, stats);
    for (int round = 0; round < 10000; ++round) {
      const std::string text = NearlyPlainObject(draw);
      plain += PlainObject::First(text) ? 1 : 0;
      ASSERT_EQ(Filtered(*checker, text, 1 + draw() % 400, true),
                Filtered(*checker, text, text.size(), false))
          << text;
    }
  }
  EXPECT_GT(plain, 5000);
}

TEST(ReplyFilter, LeavesARealUnsignedDumpAloneUnderDropInvalid) {
  SKIP_WITHOUT_REAL_DATA();
  Stats stats;
  const std::string dump =
      Must(ReadTextFile(absl::StrCat(kRealData, "rpsl/arin.db.gz"), 64 * limits::kMegabyte));
  EXPECT_TRUE(Filtered(*CheckerFor(Policy::kDropInvalid, stats), dump, 1 << 16, true) == dump);
}

TEST(Spool, KeepsTheOrderAcrossMemoryAndDiskWithinItsBudget) {
  SpoolBudget budget;
  budget.limit = 6 * limits::kHeldBytes;
  const SpoolBudget::Blocks taken =
      budget.Borrow(limits::kSpoolMemoryBytes / limits::kHeldBytes - 2);
  Spool spool(budget);
  std::string in;
  std::string out;
  const auto take = [&](size_t most) {
    const string_view piece = Must(spool.Peek()).substr(0, most);
    absl::StrAppend(&out, piece);
    spool.Consume(piece.size());
  };
  for (char fill = 'a'; spool.Append(std::string(50'000, fill)).ok(); ++fill) {
    in.append(50'000, fill);
    take(20'000);
  }
  EXPECT_GT(budget.used, 5 * limits::kHeldBytes);
  EXPECT_LE(budget.used, budget.limit);
  while (!spool.empty()) take(70'000);
  EXPECT_TRUE(in == out);
  EXPECT_EQ(budget.used, 0U);
}

}  // namespace
}  // namespace rpslsig::proxy
