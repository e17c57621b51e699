#include "cms/content.h"

#include <future>

#include "base/limits.h"
#include "cms/encoding.h"

namespace rpslsig::cms {

absl::StatusOr<ContentType> Canonicalize(Input& input, Format format, const Sink& sink) {
  const ContentType type = format.type;
  const bool check = format.guessed && (type == ContentType::kUtf8 || type == ContentType::kHtml ||
                                        type == ContentType::kXml);
  EncodingCheck encoding;
  Canonicalizer canonicalizer(type, sink);
  const Sink update = [&](string_view piece) {
    if (check) RETURN_IF_ERROR(encoding.Update(piece));
    return canonicalizer.Update(piece);
  };
  RETURN_IF_ERROR(CopyAll(input, update));
  RETURN_IF_ERROR(encoding.Finish());
  RETURN_IF_ERROR(canonicalizer.Finish());
  // The two differ only in byte-order marks, of which ASCII has none.
  return check && type == ContentType::kUtf8 && encoding.ascii() ? ContentType::kAscii : type;
}

absl::StatusOr<Content> ReadContent(Input& input, Format format,
                                    const std::set<DigestAlgorithm>& algorithms) {
  Hasher hasher(algorithms);
  std::string filling;
  std::string hashing;
  std::future<void> background;  // Last, so that it is waited for before the buffers go.
  // A large document is hashed on another core while its next part is read and canonicalized.
  const Sink hash = [&](string_view bytes) {
    filling.append(bytes.data(), bytes.size());
    if (filling.size() >= limits::kMegabyte) {
      if (background.valid()) background.get();
      hashing.swap(filling);
      filling.clear();
      background = std::async([&] { hasher.Update(hashing); });
    }
    return absl::OkStatus();
  };
  Content content;
  ASSIGN_OR_RETURN(content.type, Canonicalize(input, format, hash));
  if (background.valid()) background.get();
  hasher.Update(filling);
  ASSIGN_OR_RETURN(content.digests, hasher.Finish());
  return content;
}

}  // namespace rpslsig::cms
