#include "tests/support/check.h"
#include "whois/framer.h"
#include "whois/query.h"
#include "whois/software.h"

namespace rpslsig::whois {
namespace {

using Kind = Query::Kind;

TEST(Query, IsReadAsTheServerWouldReadIt) {
  const struct {
    string_view line;
    ServerKind server_kind;
    Kind kind;
    string_view sent;
  } cases[] = {
      {" \r", ServerKind::kIrrd, Kind::kNothing, ""},
      {"!gAS1\r", ServerKind::kIrrd, Kind::kList, "!gAS1"},
      {"-V tag !6AS1", ServerKind::kIrrd, Kind::kList, "!6AS1"},
      {"!r10.0.0.0/8,o", ServerKind::kIrrd, Kind::kList, "!r10.0.0.0/8,o"},
      {"!r10.0.0.0/8,L", ServerKind::kIrrd, Kind::kObjects, "!r10.0.0.0/8,L"},
      {"!FNO-RPKI-FILTER", ServerKind::kIrrd, Kind::kSetting, "!FNO-RPKI-FILTER"},
      {"!r10.0.0.0/8,ox", ServerKind::kIrrd, Kind::kUnknown, "!r10.0.0.0/8,ox"},
      {"!fother", ServerKind::kIrrd, Kind::kUnknown, "!fother"},
      {"!", ServerKind::kIrrd, Kind::kUnknown, "!"},
      {"!gAS1", ServerKind::kRipe, Kind::kRefused, ""},
      {"-k !gAS1", ServerKind::kIrrd, Kind::kRefused, ""},
      {"-k-persistent-connection x", ServerKind::kRipe, Kind::kRefused, ""},
      {"-Kdi origin AS1", ServerKind::kRipe, Kind::kRefused, ""},
      {"-\xdek\xb5 x", ServerKind::kIrrd, Kind::kRefused, ""},
      {"-k M\xfcller", ServerKind::kRipe, Kind::kSearch, "M\xfcller"},
      {"a\r!gAS1", ServerKind::kIrrd, Kind::kRefused, ""},
      {"\xe2\x80\x83!gAS1", ServerKind::kIrrd, Kind::kRefused, ""},
      {"\xc2\xad-show-version 1 x", ServerKind::kRipe, Kind::kRefused, ""},
      {"\xad-show-version 1 x", ServerKind::kRipe, Kind::kRefused, ""},
      {"\xe2\x80\x93g A:3:1-2", ServerKind::kRipe, Kind::kRefused, ""},
      {"!gAS\xe2\x80\x8b"
       "1",
       ServerKind::kIrrd, Kind::kRefused, ""},
      {"M\xfcller", ServerKind::kRipe, Kind::kSearch, "M\xfcller"},
      {"M\xc3\xbcller", ServerKind::kIrrd, Kind::kSearch, "M\xc3\xbcller"},
      {"-k  -g A:3:1-2", ServerKind::kIrrd, Kind::kMirror, "-g A:3:1-2"},
      {"-k -g A:3:1-2", ServerKind::kRipe, Kind::kMirror, "-k -g A:3:1-2"},
      {"-kgA:3:1-2", ServerKind::kRipe, Kind::kMirror, "-kgA:3:1-2"},
      {"--g=A:3:1-2", ServerKind::kRipe, Kind::kMirror, "--g=A:3:1-2"},
      {"-rkTpeering-set x", ServerKind::kRipe, Kind::kSearch, "-rTpeering-set x"},
      {"--persistent-connection -kk x", ServerKind::kRipe, Kind::kSearch, "x"},
      {"-V md5 -t route", ServerKind::kIrrd, Kind::kTemplate, "-V md5 -t route"},
      {"-x 10.0.0.0/8 -t route", ServerKind::kIrrd, Kind::kSearch, "-x 10.0.0.0/8 -t route"},
  };
  for (const auto& c : cases) {
    const Query query = Query::Parse(c.line, c.server_kind);
    EXPECT_EQ(query.kind, c.kind) << c.line;
    EXPECT_EQ(query.line, c.sent) << c.line;
  }
}

// The body, fed `step` bytes at a time, or else the error.
std::string Framed(string_view bytes, Framer framer, size_t step) {
  std::string unread;
  std::string body;
  while (true) {
    const bool ended = bytes.empty();
    absl::StrAppend(&unread, bytes.substr(0, step));
    bytes.remove_prefix(std::min(step, bytes.size()));
    const absl::StatusOr<Framer::Extent> extent = framer.Scan(unread, ended);
    if (!extent.ok()) return "error";
    framer.Consume(string_view(unread).substr(0, extent->body));
    body += unread.substr(0, extent->body);
    unread.erase(0, extent->body);
    if (extent->whole) return body;
  }
}

TEST(Framer, FindsTheEndHoweverTheBytesArriveAndNoEarlier) {
  const std::string mark = "A5\nIRRd\nC\n";
  const struct {
    Framer framer;
    std::string body;
    std::string trailer;
  } cases[] = {
      {Framer(Framing::kCounted, 4), "abc\n", "C\n"},
      {Framer(Framing::kCounted, 6), "a\nC\nb\n", "C\n"},
      {Framer(Framing::kCounted, 7), "\xe6\x9d\xb1\xe4\xba\xac\n", "C\n"},
      {Framer(Framing::kCounted, 3), "\xe6\x9d\xb1\xe4\xba\xac\n", "C\n"},
      {Framer(Framing::kCounted, 43), "\xc3\xbc" + std::string(41, 'x') + "\n", "C\n"},
      {Framer(Framing::kEmptyLines), "a\n\nb\n\n\n", ""},
      {Framer(Framing::kClosed), "a\n\nb\n\n\n", ""},
      {Framer(Framing::kClosed), "a\r\n\r\n\r\n", ""},
      {Framer(Framing::kStream), "%END\n\n", ""},
      {Framer(Framing::kEmptyLines, mark), "% None\n", mark},
      {Framer(Framing::kEmptyLines, mark), "a\n\nb: " + mark + "\n", mark},
      {Framer(Framing::kClosed, mark), "a\n\n\nb\n", mark},
      {Framer(Framing::kDn42), "\n", ""},
      {Framer(Framing::kDn42), "% 404\n\n", ""},
      {Framer(Framing::kDn42), "% Information related to 'mntner/A-MNT':\na\n\n% B:\nb\n\n\n", ""},
  };
  for (const auto& c : cases) {
    const std::string reply = c.body + c.trailer;
    for (size_t step = 1; step <= reply.size(); ++step) {
      EXPECT_EQ(Framed(reply, c.framer, step), c.body) << step;
      for (size_t size = 0; size < reply.size(); ++size)
        EXPECT_EQ(Framed(reply.substr(0, size), c.framer, step), "error") << c.body << size;
    }
  }
}

TEST(Framer, RefusesAWrongLength) {
  for (const uint64_t length : {1, 3, 5, 9})
    EXPECT_EQ(Framed("abc\nC\nD\nD\nD\n", Framer(Framing::kCounted, length), 99), "error")
        << length;
}

TEST(Greeting, NamesTheSoftware) {
  const std::pair<string_view, Software> cases[] = {
      {"# IRRd -- version 3.0.8 [25Apr2014] \n", Software::kIrrd3},
      {"IRRd -- version 4.0.8\n", Software::kIrrd40},
      {"IRRd -- version 4.1.0b4\n", Software::kIrrd40},
      {"IRRd -- version 4.1.0\n", Software::kIrrd},
      {"IRRd -- version 4.10.0\n", Software::kIrrd},
      {"IRRd -- version 30.0\n", Software::kIrrd},
      {"", Software::kIrrd}};
  for (const auto& [version, software] : cases)
    EXPECT_EQ(Greeting::FromVersion(version).software, software) << version;
}

TEST(Head, TakesLengthsPastFourGigabytesAndNothingOdd) {
  EXPECT_EQ(Must(Head::Parse("A5000000000\n"))->length, 5'000'000'000U);
  EXPECT_EQ(Must(Head::Parse("F why\nC\n"))->line, "F why\n");
  EXPECT_FALSE(Must(Head::Parse("A12")));
  for (const string_view bytes :
       {"A\n", "A-1\n", "A1x\n", "A99999999999999999999\n", "Cx\n", "%", "\n"})
    EXPECT_FALSE(Head::Parse(bytes).ok()) << bytes;
}

}  // namespace
}  // namespace rpslsig::whois
