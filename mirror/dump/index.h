// The signed file that says which version of a dump is current. docs/mirrors.md has its format.
//
// A signature over the dump alone would let anyone serve an old dump, or another by the same
// signer, in its place.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "cms/content.h"

namespace rpslsig::mirror {

struct Fingerprint {
  bool operator==(const Fingerprint&) const = default;
  // For a signer or a verifier.
  cms::Content ToContent() const;

  uint64_t size = 0;
  std::string sha256;  // In hexadecimal.
};

class Fingerprinter {
 public:
  static absl::StatusOr<Fingerprint> Of(Input& input);

  void Update(string_view bytes);
  uint64_t size() const { return size_; }
  absl::StatusOr<Fingerprint> Finish() const;

 private:
  Digest digest_{EVP_sha256()};
  uint64_t size_ = 0;
};

struct DumpIndex {
  struct Delta {
    uint64_t from = 0;
    std::string from_sha256;
    Fingerprint file;
  };

  static absl::StatusOr<DumpIndex> Parse(string_view json);
  std::string ToJson() const;

  // Paths from the index's folder. `suffix` is `.gz`, `.p7s` or `.rsig`.
  std::string Folder() const { return name + ".versions"; }
  std::string FileOf(uint64_t of_version, string_view suffix) const;
  std::string FileOf(const Delta& delta) const;

  std::string name;
  uint64_t version = 0;
  absl::Time time;
  Fingerprint dump;  // Unpacked.
  uint64_t gzip_size = 0;
  std::vector<Delta> deltas;  // From the newest version to the oldest.
};

// One file holds both, so that they change together.
struct SignedIndex {
  // `bytes` may have been saved any way. Checks no signature.
  static absl::StatusOr<SignedIndex> Parse(std::string bytes, const std::string& name);
  // Reads the index in a local file; nothing if there is no such file.
  static absl::StatusOr<std::optional<DumpIndex>> LoadUnchecked(const std::string& path);
  std::string ToText() const;

  std::string json;       // Without a line end.
  std::string signature;  // DER.
};

inline constexpr char kIndexSuffix[] = ".index";

// An error unless it is safe in a path and a URL, and cannot be one of another dump's files.
absl::Status CheckDumpName(string_view name);

}  // namespace rpslsig::mirror
