// The limits that a client cannot reach at will. tests/e2e/test_limits_proxy.py has the others.
#include <sys/socket.h>

#include "base/time.h"
#include "proxy/runtime.h"
#include "proxy/server/client.h"
#include "proxy/server/client_limits.h"
#include "tests/support/check.h"

namespace rpslsig::proxy {
namespace {

TEST(Client, TakesNoQueryWhileItsBacklogIsAtTheLimit) {
  int ends[2] = {};
  ASSERT_EQ(socketpair(AF_UNIX, int{SOCK_STREAM} | SOCK_NONBLOCK, 0, ends), 0);
  whois::Socket ours{Descriptor(ends[0])};
  whois::Socket theirs{Descriptor(ends[1])};
  while (Must(ours.SendSome("x")) > 0) {
  }
  Must(theirs.Send("first\nsecond\n", absl::ZeroDuration()));
  SpoolBudget budget;
  budget.limit = 2 * limits::kBacklogBytes;
  const std::atomic<bool> draining = false;
  Client client(std::move(ours), budget, draining);

  client.set_patience(absl::Hours(1));
  Must(client.Write(std::string(limits::kBacklogBytes - 1, 'x')));
  EXPECT_EQ(Must(client.ReadLine()), "first");
  client.set_patience(absl::ZeroDuration());
  Must(client.Write("x"));
  EXPECT_TRUE(FailsWith(client.ReadLine(), "send: timed out"));
}

TEST(Runtime, NamesTheLimitToAListThatGetsNoTurn) {
  ProcessState process;
  const Settings settings{.validates = false,
                          .upstream = {{{"127.0.0.1", 1}}, 1, absl::ZeroDuration()}};
  const std::shared_ptr<Runtime> runtime = Must(Runtime::Open(settings, process, nullptr));
  std::vector<FairSemaphore::Permit> passes(limits::kListsAtOnce);
  for (FairSemaphore::Permit& pass : passes) pass = Must(runtime->AwaitTurnForList());
  EXPECT_TRUE(FailsWith(runtime->AwaitTurnForList(), "the limit of 16 lists at once"));
  passes.pop_back();
  EXPECT_TRUE(runtime->AwaitTurnForList().ok());
}

TEST(Stats, ForgetsTheRepositoryThatWasAskedLongestAgo) {
  Stats stats;
  for (size_t i = 0; i <= limits::kShownRepositories; ++i) {
    EXPECT_EQ(stats.snapshot().repositories.size(), i);
    const PublicationPoint point{.url = absl::StrCat(i),
                                 .asked = absl::UnixEpoch() + absl::Seconds(i)};
    stats.Note({.point = std::make_shared<PublicationPoint>(point)}, Moment::Now());
  }
  EXPECT_EQ(stats.snapshot().repositories.size(), limits::kShownRepositories);
  EXPECT_FALSE(stats.snapshot().repositories.contains("0"));
}

TEST(Stats, ForgetsTheCertificateThatExpiresLast) {
  const Moment now = Moment::Now(Must(ParseTime("2027-01-01T00:00:00Z")));
  const Trust trust = Must(Trust::Open({.tal = {"tests/vectors/rpsl/test.tal"},
                                        .repo = {"tests/vectors/rpsl/repository"},
                                        .offline = true},
                                       [](string_view) {}));
  const std::string text = Slurp("tests/vectors/rpsl/objects/route.rpsl");
  Path path =
      *PolicyEngine(trust.paths, Coverage::kPrefix).Judge(Object(text), now).signatures.at(0).path;
  path.issuer = nullptr;
  Stats stats;
  for (size_t i = 0; i <= limits::kShownCertificates; ++i) {
    EXPECT_EQ(stats.snapshot().certificates.size(), i);
    path.location = absl::StrCat(i);
    path.certificate.value().validity.end = now.at + absl::Hours(1000 - i);
    stats.Note(path, now);
  }
  EXPECT_EQ(stats.snapshot().certificates.size(), limits::kShownCertificates);
  EXPECT_FALSE(stats.snapshot().certificates.contains("0"));
}

TEST(ClientLimits, ChargesAnIpv6ClientByItsSlash64) {
  ClientLimits client_limits;
  const ClientSettings settings{.queries_per_second = 2};
  const auto charge = [&](string_view address, int second) {
    return client_limits.Charge(ParseAddress(address).value(), settings,
                                absl::FromUnixSeconds(second));
  };
  EXPECT_EQ(charge("2001:db8::1", 0) + charge("2001:db8::2", 0), absl::ZeroDuration());
  EXPECT_EQ(charge("2001:db8:0:1::", 0), absl::ZeroDuration());
  client_limits.Sweep(absl::UnixEpoch());
  EXPECT_EQ(charge("2001:db8::3", 0), absl::Milliseconds(500));
  EXPECT_EQ(charge("2001:db8::3", 2), absl::ZeroDuration());
}

}  // namespace
}  // namespace rpslsig::proxy
