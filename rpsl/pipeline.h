// Takes the records of files through a step on all cores, and hands the results on in input order.
#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <vector>

#include "absl/types/span.h"
#include "base/ordered_work.h"
#include "rpki/file_source.h"
#include "rpsl/object.h"
#include "rpsl/reader.h"

namespace rpslsig {

// Gives chunks in order, then one without records.
using ChunkSource = std::function<absl::StatusOr<Chunk>()>;

// The chunks of each file in turn, or of standard input if there is none. A chunk has up to `most`
// records: few for slow work, so that a short file still uses all cores.
ChunkSource ReadFiles(std::vector<std::string> paths, size_t most = 4096);

// Shows each record of those files to `visit`, in this thread.
absl::Status ForEachRecord(const std::vector<std::string>& paths,
                           const std::function<void(const Chunk&, const Record&)>& visit);

// `Result` is default-constructible, and `Bytes()` tells roughly what it holds on the heap.
template <typename Result>
struct Pipeline {
  // Runs in many threads. If it returns a valid Pending, it is called again for that record, with
  // the same `now`, once that is ready.
  std::function<absl::StatusOr<Pending>(const Chunk&, const Record&, const Moment& now, Result&)>
      step;

  // Runs in one thread at a time. The records are part of the chunk, and have one result each.
  std::function<absl::Status(const Chunk&, absl::Span<const Record>, absl::Span<Result>)> emit;

  std::optional<absl::Time> at;  // For Moment::Now.

  absl::Status Run(const ChunkSource& source) const {
    return RunInOrder([&]() -> absl::StatusOr<std::unique_ptr<Task>> {
      ASSIGN_OR_RETURN(Chunk chunk, source());
      if (chunk.records.empty()) return nullptr;
      return std::make_unique<ChunkTask>(*this, std::move(chunk));
    });
  }

 private:
  class ChunkTask final : public Task {
   public:
    ChunkTask(const Pipeline& pipeline, Chunk chunk)
        : pipeline_(pipeline), chunk_(std::move(chunk)) {}

    absl::StatusOr<bool> Run() override {
      if (results_.empty()) {
        now_ = Moment::Now(pipeline_.at);
        now_.patient = true;
        results_.resize(chunk_.records.size());
        for (size_t i = 0; i < results_.size(); ++i) RETURN_IF_ERROR(Step(i));
        return waiting_.empty();
      }
      for (Waiting& record : std::exchange(waiting_, {})) {
        if (IsReady(record.pending)) {
          RETURN_IF_ERROR(Step(record.index));
        } else {
          waiting_.push_back(std::move(record));
        }
      }
      return waiting_.empty();
    }

    bool CanResume() const override {
      return std::ranges::any_of(waiting_, [](const Waiting& w) { return IsReady(w.pending); });
    }

    absl::Status Emit() override {
      const size_t end = waiting_.empty() ? results_.size() : waiting_[0].index;
      const size_t start = std::exchange(emitted_, end);
      if (start == end) return absl::OkStatus();
      return pipeline_.emit(chunk_, absl::MakeSpan(chunk_.records).subspan(start, end - start),
                            absl::MakeSpan(results_).subspan(start, end - start));
    }

    size_t Bytes() const override {
      size_t bytes = kBytesPerFetch * waiting_.size();
      for (const Record& record : chunk_.records) bytes += sizeof record + record.text.size();
      for (const Result& result : results_) bytes += sizeof result + result.Bytes();
      return bytes;
    }

   private:
    static constexpr size_t kBytesPerFetch = 1024;
    struct Waiting {
      size_t index;
      Pending pending;
    };

    absl::Status Step(size_t index) {
      ASSIGN_OR_RETURN(Pending pending,
                       pipeline_.step(chunk_, chunk_.records[index], now_, results_[index]));
      if (pending.valid()) waiting_.push_back({index, std::move(pending)});
      return absl::OkStatus();
    }

    const Pipeline& pipeline_;
    const Chunk chunk_;
    Moment now_;
    std::vector<Result> results_;
    std::vector<Waiting> waiting_;  // In input order.
    size_t emitted_ = 0;
  };
};

}  // namespace rpslsig
