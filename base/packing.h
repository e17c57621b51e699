// Tells compressed data and archives by their first bytes.
#pragma once

#include "base/status.h"

namespace rpslsig {

struct Packing {
  enum class Kind { kNone, kGzip, kBzip2, kXz, kZstd, kTar, kZip, kOther };

  // A tar header. All others are known by fewer.
  static constexpr size_t kHeadBytes = 512;

  // Of the data that starts with `head`.
  static Packing Of(string_view head);

  explicit operator bool() const { return kind != Kind::kNone; }

  Kind kind = Kind::kNone;
  string_view name;  // To follow "it is": `a tar archive`.
};

// `a.db` for `a.db.tar.gz`, `a.db.xz` or `a.db`.
string_view WithoutPackingSuffix(string_view file_name);

}  // namespace rpslsig
