#include "policy/ambiguity.h"

#include "base/limits.h"
#include "tests/support/pki/signing.h"
#include "tests/support/property.h"

namespace rpslsig {
namespace {

using Kind = Ambiguity::Kind;

Ambiguity OfFirstRecord(string_view file) {
  return FindAmbiguity(Object(Splitter(Splitter::Origin::kFile).Take(file, true).value()));
}

TEST(Ambiguity, FollowsTheTable) {
  const std::pair<string_view, Kind> cases[] = {
      {"descr: a\xe2\x80\xa8"
       "b\n",
       Kind::kNone},
      {"descr: a\x85"
       "member-of: RS-A\n",
       Kind::kNone},
      {"descr: a\n \n more\n", Kind::kNone},
      {"holes: 192.0.2.0/25 # a\f# b\n", Kind::kNone},
      {"aut-num: AS1\n", Kind::kNone},
      {"descr: a\fmnt-by: B\n", Kind::kFlaw},
      {"descr: a #\fremarks: b\n", Kind::kFlaw},
      {"descr: a\rb\n", Kind::kFlaw},
      {"stray\n", Kind::kFlaw},
      {" \n person: a\n", Kind::kFlaw},
      {"descr: a\vMember\xc2\xad-of : RS-A\n", Kind::kChangesSigned},
      {"descr: a\x1c*or: AS1\n", Kind::kChangesSigned},
      {"descr: a\f\n", Kind::kChangesSigned},
      {"descr: a\f\xe2\x80\x8b\fb\n", Kind::kChangesSigned},
      {"holes: 192.0.2.0/25 # a\f 192.0.2.128/25\n", Kind::kChangesSigned},
      {"holes: 192.0.2.0/25\n% a\f+192.0.2.128/25\n", Kind::kChangesSigned},
      {"route6: ::/0\n", Kind::kFalseRoute},
      {"route: 0.0.0.0/0\n", Kind::kHiddenObject},
      {"descr: a\xc2\x85"
       "aut-num: AS1\n",
       Kind::kHiddenObject},
      {"descr: a\fas-bloc\xe2\x84\xaa: AS1 - AS2\n", Kind::kHiddenObject},
      {"descr: a\f\fperson: b\n", Kind::kHiddenObject},
      {"descr: a\f\f\fperson: b\n", Kind::kHiddenObject},
      {"descr: a\f\f\f\f\v\v\vperson: b\n", Kind::kHiddenObject},
      {"descr: a\f\f\f\f\n", Kind::kChangesSigned},
      {"descr: a\n \xc2\xa0\nperson: b\n", Kind::kHiddenObject},
      {"descr: f\f: #\fmember-of\f: RS-A\n", Kind::kHiddenObject},
      {"pingable: 0::1 #\fholes0::1\n", Kind::kHiddenObject},
      {"stray\nperson: b\n", Kind::kHiddenObject},
      {"*rt: 0.0.0.0/0\n", Kind::kHiddenObject},
  };
  for (const auto& [lines, kind] : cases) {
    const std::string text =
        absl::StrCat("route: 192.0.2.0/24\ndescr: a\n", lines, "signature: s\n");
    EXPECT_EQ(FindAmbiguity(Object(text)).kind, kind) << lines;
  }
}

TEST(Ambiguity, CountsTheLinesThatOnlyAnEmptyLineWouldKeepOut) {
  const std::pair<string_view, size_t> cases[] = {
      {" \nas-set: A\nmember-of: RS-A\n", 6},
      {"EOF\nas-set: A\ndescr: a\fholes: b\n", 6},
      {" \nas-set: A\nholes: b\r\r\nsource: TEST\n", 6},
      {"\xe2\x80\x8b more\n", 4},
      {"\nas-set: A\nmember-of: RS-A\n", 0},
      {" \nas-set: A\nmembers: AS1\n", 0},
      {" \nroute6: ::/0\nremarks: a\fb\norigin: AS1\nsource: TEST\n", 0},
      {"\t\nroute: 0.0.0.0/0\norigin: AS1\n", 0},
      {"\xef\xbb\xbf# a file\n\x1a", 0},
  };
  for (const auto& [sequel, line] : cases) {
    const std::string file = absl::StrCat("route: a\nsource: TEST\nsignature: s\n", sequel);
    EXPECT_EQ(OfFirstRecord(file).line, line) << sequel;
  }
}

TEST(Ambiguity, AnAdditionCannotHideBeyondTheLimit) {
  std::string file = "route: a\nsignature: s\n \nas-set: A\n";
  while (file.size() <= limits::kObjectBytes) file += "descr: " + std::string(1 << 16, 'x') + "\n";
  EXPECT_EQ(OfFirstRecord(file + "holes: b\n").kind, Kind::kChangesSigned);
}

// Quadratic work would take hours here.
TEST(Ambiguity, IsFoundInOnePass) {
  std::string text = "route: a\nsignature: s\n" + std::string(limits::kMegabyte, 'x') + ": #";
  for (size_t i = 0; i < limits::kMegabyte / 2; ++i) text += "\fa";
  EXPECT_EQ(FindAmbiguity(Object(text)).kind, Kind::kNone);
}

TEST(Ambiguity, IsNotSigned) {
  Signing s;
  const std::string route = "route: 192.0.2.0/24\norigin: AS64496\n";
  for (const char* line : {"descr: a\fholes: b\n", "descr: a\f\n", "route6: ::/0\n"})
    EXPECT_THROW(s.Sign(route + line), std::runtime_error) << line;
  EXPECT_THROW(s.Sign(route + "descr: a\fmnt-by: B\n", "all", "inherit", {.attributes = "mnt-by"}),
               std::runtime_error);
  EXPECT_EQ(s.Outcome(s.Sign(route + "descr: a\fmnt-by: B\n")), "valid");
}

RC_GTEST_PROP(Mend, LeavesOneSoundObjectThatNeedsNoMore, ()) {
  const auto pieces = *rc::gen::container<std::vector<std::string>>(rc::gen::element<std::string>(
      "\n", "\n", "\r", " ", "\t", std::string(1, '\0'), "\f", "#", "+",
      "*or:", "route:", "descr:", "person:", "x", "\xef\xbb\xbf"));
  std::string text = "as-set: AS-A\n";
  for (const std::string& piece : pieces) text += piece;
  string_view rest = text;
  const Record record = *Splitter(Splitter::Origin::kReply).Take(rest, true);
  const std::string mended = Mend(Object(record));
  rest = mended;
  const Record again = *Splitter(Splitter::Origin::kFile).Take(rest, true);
  RC_ASSERT(FindAmbiguity(Object(mended)).kind == Kind::kNone);
  RC_ASSERT(Object(again).attributes().size() == Object(record).attributes().size());
  RC_ASSERT(Object(mended).attributes().size() == Object(record).attributes().size());
}

}  // namespace
}  // namespace rpslsig
