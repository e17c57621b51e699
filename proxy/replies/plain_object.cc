#include "proxy/replies/plain_object.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "absl/strings/ascii.h"
#include "rpsl/classes.h"

namespace rpslsig::proxy {
namespace {

// What the first byte of a line says about it.
enum class Start : unsigned char { kOdd, kOrdinary, kNeedsLook, kContinuation, kMayBeEmpty };

constexpr std::array<Start, 256> kStarts = [] {
  std::array<Start, 256> starts{};
  for (size_t c = 'a'; c <= 'z'; ++c) starts[c] = Start::kOrdinary;
  for (const unsigned char c : {'a', 'i', 'r', 's'}) starts[c] = Start::kNeedsLook;
  for (const unsigned char c : {' ', '\t', '+'}) starts[c] = Start::kContinuation;
  for (const unsigned char c : {'\n', '\r'}) starts[c] = Start::kMayBeEmpty;
  return starts;
}();

// Finds the line ends of a text 64 bytes at a time, since a call of memchr for each short line
// would be most of the proxy's work.
class LineEnds {
 public:
  explicit LineEnds(string_view text) : text_(text) {}

  // Null after the last.
  const char* Next() {
    while (ends_ == 0) {
      if (scanned_ >= text_.size()) return nullptr;
      Scan(text_.substr(scanned_, kBlock));
      scanned_ += kBlock;
    }
    const int bit = std::countr_zero(ends_);
    ends_ &= ends_ - 1;
    return text_.data() + (scanned_ - kBlock + bit);
  }

  // False only if there is no CR and no `=` up to the last line end that was given.
  bool saw_marks() const { return saw_marks_; }

 private:
  static constexpr size_t kBlock = 64;

  void Scan(string_view block) {
    size_t at = 0;
#ifdef __SSE2__
    __m128i marks = _mm_setzero_si128();
    for (; at + sizeof marks <= block.size(); at += sizeof marks) {
      const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(block.data() + at));
      const auto matches = [&](char c) { return _mm_cmpeq_epi8(bytes, _mm_set1_epi8(c)); };
      ends_ |= static_cast<uint64_t>(_mm_movemask_epi8(matches('\n'))) << at;
      marks = _mm_or_si128(marks, _mm_or_si128(matches('\r'), matches('=')));
    }
    saw_marks_ |= _mm_movemask_epi8(marks) != 0;
#endif
    for (; at < block.size(); ++at) {
      if (block[at] == '\n') ends_ |= uint64_t{1} << at;
      saw_marks_ |= block[at] == '\r' || block[at] == '=';
    }
  }

  string_view text_;
  size_t scanned_ = 0;
  uint64_t ends_ = 0;  // A bit for each in the last block that is not yet given.
  bool saw_marks_ = false;
};

// Four bytes, with letters in lower case.
uint32_t Folded(const char* bytes) {
  uint32_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word | 0x20202020;
}

// Whether it might start a signable object, a signature or `signature-state:`.
bool IsNotable(uint32_t start) {
  return start == Folded("rout") || start == Folded("aut-") || start == Folded("as-b") ||
         start == Folded("inet") || start == Folded("sign");
}

// The `remarks:` carrier has `v=` in it.
bool MayCarrySignature(string_view lines) {
  for (size_t at = lines.find('=', 1); at != string_view::npos; at = lines.find('=', at + 1)) {
    if (lines[at - 1] == 'v') return true;
  }
  return false;
}

bool IsPlain(string_view lines, bool has_marks) {
  const bool signable = absl::StartsWith(lines, "route:") || absl::StartsWith(lines, "route6:") ||
                        ClassNamed(lines.substr(0, lines.find(':'))) != ObjectClass::kOther;
  return signable && !(has_marks && (absl::StrContains(lines, '\r') || MayCarrySignature(lines)));
}

bool StartsSignable(string_view line) {
  const size_t colon = line.find(':');
  if (colon == string_view::npos) return false;
  const string_view name = absl::StripTrailingAsciiWhitespace(line.substr(0, colon));
  return ClassNamed(name) != ObjectClass::kOther || IsOneOf(name, {"*rt", "*r6"});
}

}  // namespace

std::optional<Paragraph> Paragraph::First(string_view text, bool at_end) {
  const char* const begin = text.data();
  LineEnds ends(text);
  string_view source;
  bool plain = true;
  const char* line = begin;
  while (const char* stop = ends.Next()) {
    const size_t size = stop + 1 - line;
    switch (kStarts[static_cast<unsigned char>(*line)]) {
      case Start::kOrdinary:
        break;
      case Start::kNeedsLook:
        if (size < 4 || line == begin) break;
        if (Folded(line) == Folded("sour")) {
          plain = plain && source.empty() && absl::StartsWith({line, size}, "source:");
          source = {line, size};
        }
        plain = plain && !IsNotable(Folded(line));
        break;
      case Start::kContinuation:
        plain = plain && line != source.data() + source.size();
        break;
      case Start::kMayBeEmpty:
        if (size <= 2) {
          const string_view lines(begin, line - begin);
          return Paragraph{lines,
                           {line, size},
                           plain && size == 1 && IsPlain(lines, ends.saw_marks()) ? source : ""};
        }
        [[fallthrough]];
      case Start::kOdd:
        plain = false;
    }
    line = stop + 1;
  }
  if (!at_end || text.empty()) return std::nullopt;
  return Paragraph{text};
}

string_view LeadingComments(string_view lines) {
  size_t size = 0;
  while (size < lines.size() && (lines[size] == '%' || lines[size] == '#'))
    size = std::min(lines.find('\n', size), lines.size() - 1) + 1;
  return lines.substr(0, size);
}

bool HidesObject(string_view lines, size_t known) {
  bool started = false;  // Before any attribute, an indented line continues nothing.
  for (size_t at = 0; at < lines.size();) {
    string_view line = lines.substr(at, lines.find('\n', at) - at);
    line = line.substr(0, line.find('\r'));
    const bool is_known = at == known;
    at += line.size() + 1;
    const bool continues = started && !line.empty() && (line[0] == ' ' || line[0] == '\t');
    while (!line.empty() && !absl::ascii_isgraph(line[0])) line.remove_prefix(1);
    if (continues || line.empty()) continue;
    if (!is_known && StartsSignable(line)) return true;
    started = started || absl::ascii_isalpha(line[0]);
  }
  return false;
}

}  // namespace rpslsig::proxy
