#include "base/file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/abandoned_files.h"
#include "base/input.h"
#include "tests/support/check.h"

namespace rpslsig {
namespace {

using std::string_literals::operator""s;

TEST(AtomicFile, LeavesTheOldFileAndNothingElseUnlessCommitted) {
  const TemporaryDirectory scratch = Scratch();
  const std::string path = scratch.path() + "/file";
  Must(WriteFile(path, "old"));
  Must(Must(AtomicFile::Create(path)).Write("new"));
  EXPECT_EQ(Slurp(path), "old");
  EXPECT_EQ(Must(ListDirectory(scratch.path())), std::vector{path});
}

TEST(AtomicFile, ReplacesTheTargetOfALinkAndKeepsItsMode) {
  const TemporaryDirectory scratch = Scratch();
  const std::string path = scratch.path() + "/file";
  Must(WriteFile(path, "old", {.mode = 0600}));
  ASSERT_EQ(symlink("file", (path + ".link").c_str()), 0);
  Must(WriteFile(path + ".link", "new"));
  EXPECT_EQ(Slurp(path), "new");
  struct stat info{};
  ASSERT_EQ(stat(path.c_str(), &info), 0);
  EXPECT_EQ(info.st_mode & 0777U, 0600U);
}

TEST(AtomicFile, NeverReplacesASecretEvenInARace) {
  const TemporaryDirectory scratch = Scratch();
  const std::string path = scratch.path() + "/key";
  AtomicFile late = Must(AtomicFile::Create(path, kSecretFile));
  Must(WriteFile(path, "first", kSecretFile));
  EXPECT_TRUE(FailsWith(late.Commit(), "File exists"));
  EXPECT_EQ(Slurp(path), "first");
}

TEST(AtomicFile, ClearsAwayWhatAKilledWriterLeftButNotWhatALiveOneHolds) {
  const TemporaryDirectory scratch = Scratch();
  const std::string path = scratch.path() + "/file";
  const std::string live = scratch.path() + "/.file.unfinished-0";
  for (const std::string& name : {path, live, scratch.path() + "/.file.unfinished-1"}) {
    Must(WriteFile(name, "old"));
  }
  const Descriptor held = Must(OpenFile(live, O_WRONLY));
  ASSERT_TRUE(Occupy(held.get(), live));
  Must(WriteFile(path, "new"));
  EXPECT_EQ(Slurp(path), "new");
  EXPECT_EQ(Must(ListDirectory(scratch.path())), (std::vector{live, path}));
}

TEST(ReadFile, StopsAtTheLimit) {
  const TemporaryDirectory scratch = Scratch();
  const std::string path = scratch.path() + "/file";
  Must(WriteFile(path, "12345"));
  EXPECT_EQ(Must(ReadFile(path, 5)), "12345");
  EXPECT_TRUE(FailsWith(ReadFile(path, 4), "limit of 4 bytes"));
  EXPECT_TRUE(FailsWith(ReadFile("/dev/zero", 1 << 20), "limit of 1 MB"));
}

TEST(DecodeText, ReadsEveryWayOfSaving) {
  for (const std::string& bytes : {"ab😀\n"s,
                                   "\xef\xbb\xbf"
                                   "ab😀\r\n"s,
                                   "ab😀\r"s, "a\0b\0\x3d\xd8\0\xde\n\0"s,
                                   "\xff\xfe"
                                   "a\0b\0\x3d\xd8\0\xde\n\0"s,
                                   "\xfe\xff\0a\0b\xd8\x3d\xde\0\0\n"s}) {
    EXPECT_EQ(Must(DecodeText(bytes, "in", 100)), "ab😀\n");
  }
}

TEST(DecodeText, NamesTheLineOfBrokenUtf16) {
  EXPECT_TRUE(FailsWith(DecodeText("\xff\xfe\n\0a"s, "in", 100), "in:2: the UTF-16 text is cut"));
  EXPECT_TRUE(FailsWith(DecodeText("\xff\xfe\n\0\0\xdc\n\0"s, "in", 100), "in:2: the UTF-16"));
}

}  // namespace
}  // namespace rpslsig
