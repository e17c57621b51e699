#include "proxy/replies/plain_object.h"

#include <algorithm>
#include <bit>
#include <cstring>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "rpsl/classes.h"
#include "rpsl/line.h"

namespace rpslsig::proxy {
namespace {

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

  // False only if the lines that were given are printable ASCII without a `=`.
  bool saw_marks() const { return saw_marks_; }

 private:
  static constexpr size_t kBlock = 64;

  void Scan(string_view block) {
    size_t at = 0;
#ifdef __SSE2__
    __m128i marks = _mm_setzero_si128();
    for (; at + sizeof marks <= block.size(); at += sizeof marks) {
      const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(block.data() + at));
      const __m128i ends = _mm_cmpeq_epi8(bytes, _mm_set1_epi8('\n'));
      ends_ |= static_cast<uint64_t>(_mm_movemask_epi8(ends)) << at;
      marks |= (_mm_cmplt_epi8(bytes, _mm_set1_epi8(' ')) & ~ends) |
               _mm_cmpeq_epi8(bytes, _mm_set1_epi8('='));
    }
    saw_marks_ |= _mm_movemask_epi8(marks) != 0;
#endif
    for (; at < block.size(); ++at) {
      if (block[at] == '\n') ends_ |= uint64_t{1} << at;
      saw_marks_ = true;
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

// `text` starts with the line, and may go on after it.
bool StartsWithName(string_view text) {
#ifdef __SSE2__
  if (text.size() > sizeof(__m128i)) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(text.data()));
    const auto within = [&](char low, char high) {
      return _mm_cmpgt_epi8(bytes, _mm_set1_epi8(static_cast<char>(low - 1))) &
             _mm_cmplt_epi8(bytes, _mm_set1_epi8(static_cast<char>(high + 1)));
    };
    const unsigned name = _mm_movemask_epi8(within('a', 'z') | within('0', '9') |
                                            _mm_cmpeq_epi8(bytes, _mm_set1_epi8('-')));
    return text[0] >= 'a' && text[std::countr_one(name)] == ':';
  }
#endif
  string_view name;
  return Line::First(text, '\n').Classify(name) == Line::Kind::kAttribute && name[0] != '*';
}

}  // namespace

std::optional<PlainObject> PlainObject::First(string_view text) {
  const bool signable =
      absl::StartsWith(text, "route:") || absl::StartsWith(text, "route6:") ||
      ClassNamed(text.substr(0, text.substr(0, 16).find(':'))) != ObjectClass::kOther;
  LineEnds ends(text);
  const char* stop = signable ? ends.Next() : nullptr;
  if (stop == nullptr) return std::nullopt;
  PlainObject object{.key = {text.data(), static_cast<size_t>(stop + 1 - text.data())}};
  for (const char* start = stop + 1; (stop = ends.Next()) != start; start = stop + 1) {
    if (stop == nullptr) return std::nullopt;
    const string_view line(start, stop + 1 - start);
    if (StartsWithName({start, static_cast<size_t>(text.end() - start)})) {
      if (line.size() < 4) continue;
      if (IsNotable(Folded(start))) return std::nullopt;
      if (Folded(start) != Folded("sour")) continue;
      if (!object.source.empty() || !absl::StartsWith(line, "source:")) return std::nullopt;
      object.source = line;
    } else if (start == object.key.end() || start == object.source.end() ||
               !(*start == '+' || ((*start == ' ' || *start == '\t') &&
                                   std::ranges::any_of(line, absl::ascii_isalnum)))) {
      return std::nullopt;
    }
  }
  object.lines = text.substr(0, stop - text.data());
  const bool marked = ends.saw_marks() && (!FalseLineEnd::Find(object.lines).empty() ||
                                           MayCarrySignature(object.lines));
  return marked || object.source.empty() ? std::nullopt : std::optional(object);
}

}  // namespace rpslsig::proxy
