// Streams of bytes, and the decoding that makes a file read the same however it was saved.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "base/packing.h"
#include "base/status.h"

namespace rpslsig {

// Not thread-safe. Errors name the stream.
class Input {
 public:
  virtual ~Input() = default;

  // Waits for at least one byte and returns how many it stored, or 0 at the end.
  virtual absl::StatusOr<size_t> Read(char* buffer, size_t size) = 0;

  // One Read of up to `size` bytes onto the end of `out`.
  absl::StatusOr<size_t> Append(std::string& out, size_t size);

  // All that is left, or the start of it if the result is longer than `limit`.
  absl::StatusOr<std::string> ReadPast(size_t limit);
};

// An Input whose Read is `read`.
template <typename Function>
std::unique_ptr<Input> InputFrom(Function read) {
  struct Adapter final : Input {
    explicit Adapter(Function given) : function(std::move(given)) {}
    absl::StatusOr<size_t> Read(char* buffer, size_t size) override {
      return function(buffer, size);
    }
    Function function;
  };
  return std::make_unique<Adapter>(std::move(read));
}

using Sink = std::function<absl::Status(string_view)>;

inline Sink AppendingTo(std::string& out) {
  return [&out](string_view bytes) {
    absl::StrAppend(&out, bytes);
    return absl::OkStatus();
  };
}

// Gives all of `input` to `sink`, in pieces.
absl::Status CopyAll(Input& input, const Sink& sink);

// The bytes of a file as they are; `-` is standard input.
absl::StatusOr<std::unique_ptr<Input>> OpenInput(const std::string& path);

// `bytes`, then `rest` if there is one.
std::unique_ptr<Input> StringInput(std::string bytes, std::unique_ptr<Input> rest = nullptr);

// How `input` is packed. What this reads stays in it.
absl::StatusOr<Packing> PeekPacking(std::unique_ptr<Input>& input);

// Any number of members. A cut-off stream is an error.
std::unique_ptr<Input> Gunzip(std::unique_ptr<Input> packed, const std::string& name);

absl::Status TooDeeplyPacked(const std::string& name);

// Unpacks gzip, converts UTF-16 to UTF-8 and drops a leading byte-order mark, each recognised by
// content. Any other packing is refused by name, with kUnimplemented. Other bytes pass unchanged.
absl::StatusOr<std::unique_ptr<Input>> DecodeInput(std::unique_ptr<Input> input,
                                                   const std::string& name);

// Decodes as DecodeInput does, and makes every line end a LF.
absl::StatusOr<std::string> DecodeText(std::string bytes, const std::string& name, size_t limit);

// ReadFile, then DecodeText.
absl::StatusOr<std::string> ReadTextFile(const std::string& path, size_t limit);

}  // namespace rpslsig
