// Words and lists as people type or paste them, in flags and in the configuration.
#pragma once

#include <string>
#include <vector>

#include "absl/types/span.h"
#include "base/status.h"

namespace rpslsig {

// Without the white space around it, no-break spaces included.
string_view TrimTyped(string_view text);

// A URL without the blanks or angle brackets around it. Any other text is returned as it is.
string_view TrimIfUrl(string_view text);

// The items of `lists`, which commas, semicolons or blanks may part.
std::vector<std::string> SplitTyped(absl::Span<const std::string> lists);

// "; did you mean 'x'?" for the one of `known` that `word` is likely a slip for, or else nothing.
std::string DidYouMean(string_view word, absl::Span<const string_view> known);

}  // namespace rpslsig
