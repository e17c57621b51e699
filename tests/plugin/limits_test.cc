// Each limit of the library, at its value and one past it.

#include "base/limits.h"

#include "base/gzip.h"
#include "plugin/context.h"
#include "tests/plugin/api.h"

namespace rpslsig {
namespace {

// `size` bytes of lines that start with `start`.
std::string Lines(string_view start, size_t size) {
  std::string text;
  while (text.size() < size) {
    const size_t left = size - text.size();
    absl::StrAppend(&text, start, std::string((left < 8192 ? left : 4096) - start.size() - 1, 'x'),
                    "\n");
  }
  return text;
}

std::string Gzipped(string_view text) {
  GzipEncoder encoder;
  const std::string start = encoder.Add(text);
  return start + encoder.Finish();
}

class Limits : public Api {
 protected:
  void ExpectRefused(const std::string& text, string_view part) {
    const VerdictPtr verdict(rpslsig_verify(validator.get(), text.data(), text.size(), 0, &error));
    ExpectError(verdict.get(), RPSLSIG_ERROR_OBJECT, part);
    const TextPtr bytes(rpslsig_canonicalize(text.data(), text.size(), &error));
    ExpectError(bytes.get(), RPSLSIG_ERROR_OBJECT, part);
  }

  const std::string route = Vector("route");
};

TEST_F(Limits, AnObject) {
  const size_t room = limits::kObjectBytes - route.size();
  EXPECT_EQ(Verify(route + Lines("descr: ", room)), "valid -");
  ExpectRefused(route + Lines("descr: ", room + 1), "limit of 8 MB");
}

TEST_F(Limits, AText) {
  const size_t room = limits::kLibraryTextBytes - route.size();
  const std::string most = Lines("%", room) + route;
  const std::string more = Lines("%", room + 1) + route;
  EXPECT_EQ(Verify(most), "valid -");
  ExpectRefused(more, "limit of 16 MB");
  EXPECT_EQ(Verify(Gzipped(most)), "valid -");
  ExpectRefused(Gzipped(more), "limit of 16 MB");
  ExpectRefused(Gzipped(route + "\n" + Lines("%", room)), "limit of 16 MB");
}

TEST_F(Limits, Deadlines) {
  for (const auto& [key, way] :
       {std::pair{"deadline", RPSLSIG_SUBMISSION}, {"import-deadline", RPSLSIG_IMPORT}}) {
    const auto open = [&, name = key](int seconds) {
      const std::string path = Configure(absl::StrCat("[plugin]\n", name, " = '", seconds, "s'"));
      return RegistryPtr(rpslsig_registry_open(path.c_str(), &error));
    };
    EXPECT_EQ(rpslsig_registry_deadline_ms(open(1).get(), way), 1000);
    EXPECT_EQ(rpslsig_registry_deadline_ms(open(limits::kDeadlineSeconds).get(), way), 3'600'000);
    for (const int seconds : {0, limits::kDeadlineSeconds + 1}) {
      ExpectError(open(seconds).get(), RPSLSIG_ERROR_CONFIG, "must be from 1s to 3600s");
    }
  }
}

TEST_F(Limits, WarningsThatWait) {
  Context context;
  const std::string half(limits::kWarningBytes / 2 - 1, 'w');
  for (const std::string& line : {half, half + "w", half + "w"}) context.Warn(line);
  EXPECT_EQ(context.TakeWarnings(), half + "\nwarnings dropped at the limit of 64 kB: 2\n");
  for (const std::string& line : {half, half}) context.Warn(line);
  EXPECT_EQ(context.TakeWarnings(), half + "\n" + half + "\n");
  EXPECT_EQ(context.TakeWarnings(), "");
}

}  // namespace
}  // namespace rpslsig
