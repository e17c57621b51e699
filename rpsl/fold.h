// Folds long lines into continuations, so that no mail program has cause to wrap them. The
// canonical form joins them again.
#pragma once

#include <string>

#include "rpsl/object.h"

namespace rpslsig {

inline constexpr size_t kFoldedColumns = 72;

// The text, with each long line broken at its blanks. Keys, comments and submission lines stay
// whole. A word that is too long stands alone behind a `+`, with no blank at which to wrap it.
std::string Fold(const Object& object);

// `text` with a blank wherever a line would have to be broken, after `after` if that is given. For
// the fields of a signature in which blanks do not count.
std::string WithFoldingPoints(string_view text, char after = 0);

}  // namespace rpslsig
