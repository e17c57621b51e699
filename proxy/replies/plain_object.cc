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

// Sixteen bytes that the processor handles at once. Comparing gives all ones where true.
using Block = signed char __attribute__((vector_size(16)));
constexpr size_t kStep = 4 * sizeof(Block);

Block BlockAt(const char* bytes) {
  Block block;
  std::memcpy(&block, bytes, sizeof block);
  return block;
}

Block Within(Block block, signed char low, signed char high) {
  return (block >= low) & (block <= high);
}

// A bit for each byte that is true.
uint64_t Bits(Block truths) {
#ifdef __SSE2__
  return _mm_movemask_epi8(std::bit_cast<__m128i>(truths));
#else
  uint64_t bits = 0;
  for (size_t i = 0; i < sizeof truths; ++i) bits |= uint64_t{truths[i] != 0} << i;
  return bits;
#endif
}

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

// The functions below read up to a Block and a byte past the line.

bool StartsWithName(const char* line) {
  const Block start = BlockAt(line);
  return *line >= 'a' &&
         line[std::countr_one(Bits(Within(start, 'a', 'z') | (start == '-')))] == ':';
}

bool HasLeadingZero(string_view line) {
  uint64_t found = 0;
  for (size_t at = 1; at < line.size(); at += sizeof(Block)) {
    const Block before = BlockAt(&line[at - 1]);
    const Block zeros = (BlockAt(&line[at]) == '0') & Within(BlockAt(&line[at] + 1), '0', '9') &
                        ~(Within(before, '0', '9') | Within(before | 0x20, 'a', 'z'));
    found |= Bits(zeros) & ((uint64_t{1} << std::min(line.size() - at, sizeof(Block))) - 1);
  }
  return found != 0;
}

// For a line after the first. Notes it in `object` if it is the source.
bool IsPlainLine(string_view line, bool follows_key, PlainObject& object) {
  if (!StartsWithName(line.data())) {
    const bool indented = line[0] == ' ' || line[0] == '\t';
    return !follows_key && line.data() != object.source.end() &&
           (line[0] == '+' ||
            (indented && std::any_of(line.rbegin(), line.rend(), absl::ascii_isalnum)));
  }
  if (!absl::StartsWith(line, "source:")) return !IsNotable(Folded(line.data()));
  return std::exchange(object.source, line).empty();
}

}  // namespace

// A call of memchr for each short line would be most of the proxy's work, so this finds the line
// ends of many bytes at once. It leaves the last few of `text` to the long way.
std::optional<PlainObject> PlainObject::First(string_view text) {
  const bool route = absl::StartsWith(text, "route:") || absl::StartsWith(text, "route6:");
  const string_view name = route ? "" : text.substr(0, text.substr(0, 16).find(':'));
  if (!route && !IsKnownClass(name)) return std::nullopt;
  PlainObject object{.signable = route || ClassNamed(name) != ObjectClass::kOther};
  string_view key;
  const char* start = text.data();
  Block marks{};  // Anything but printable ASCII, and `=`.
  for (size_t at = 0; at + kStep + 2 * sizeof(Block) <= text.size(); at += kStep) {
    uint64_t ends = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < kStep; i += sizeof(Block)) {
      const Block block = BlockAt(text.data() + at + i);
      ends |= Bits(block == '\n') << i;
      marks |= ((block < ' ') ^ (block == '\n')) | (block == '=');
    }
    for (; ends != 0; ends &= ends - 1) {
      const string_view line(start, text.data() + at + std::countr_zero(ends) + 1 - start);
      if (line.size() == 1) {
        object.lines = {text.data(), static_cast<size_t>(start - text.data())};
        const bool odd = Bits(marks) != 0 && (!FalseLineEnd::Find(object.lines).empty() ||
                                              MayCarrySignature(object.lines));
        if (odd || object.source.empty() || HasLeadingZero(key)) return std::nullopt;
        return object;
      }
      if (!key.empty() && !IsPlainLine(line, start == key.end(), object)) return std::nullopt;
      if (key.empty()) key = line;
      start = line.end();
    }
  }
  return std::nullopt;
}

}  // namespace rpslsig::proxy
