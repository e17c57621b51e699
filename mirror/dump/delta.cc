#include "mirror/dump/delta.h"

#include <librsync.h>

#include <algorithm>

#include "base/openssl.h"

namespace rpslsig::mirror {
namespace {

// A changed object costs about one block besides its own bytes, so blocks are smaller than objects
// until their table would take too much memory. rdiff's default, the root of the size, would make
// the delta for 1% of the objects over a tenth of the dump.
constexpr uint64_t kSmallestBlock = 256;
constexpr uint64_t kMostBlocks = 4'000'000;

using JobPtr = Handle<rs_job_t, rs_job_free>;

absl::Status Failure(rs_result result) { return Invalid("librsync: ", rs_strerror(result)); }

absl::Status Run(const JobPtr& job, Input& input, const Sink& sink) {
  constexpr size_t kPiece = size_t{256} << 10;
  rs_trace_to(nullptr);
  std::string in;
  std::string out(kPiece, '\0');
  rs_buffers_t buffers{};
  for (rs_result result = RS_BLOCKED; result != RS_DONE;) {
    if (buffers.eof_in == 0 && buffers.avail_in < kPiece) {
      in.erase(0, in.size() - buffers.avail_in);
      ASSIGN_OR_RETURN(const size_t count, input.Append(in, kPiece));
      buffers = {.next_in = in.data(), .avail_in = in.size(), .eof_in = count == 0 ? 1 : 0};
    }
    buffers.next_out = out.data();
    buffers.avail_out = out.size();
    result = rs_job_iter(job.get(), &buffers);
    if (result != RS_DONE && result != RS_BLOCKED) return Failure(result);
    RETURN_IF_ERROR(sink({out.data(), out.size() - buffers.avail_out}));
  }
  return absl::OkStatus();
}

rs_result Copy(void* basis, rs_long_t offset, size_t* size, void** buffer) {
  const absl::StatusOr<size_t> count =
      ReadAt(*static_cast<int*>(basis), offset, static_cast<char*>(*buffer), *size, "");
  if (!count.ok()) return RS_IO_ERROR;
  *size = *count;
  return *count == 0 ? RS_INPUT_ENDED : RS_DONE;
}

}  // namespace

absl::Status WriteChecksums(Input& basis, uint64_t size, const Sink& sink) {
  const JobPtr job(rs_sig_begin(std::max(kSmallestBlock, size / kMostBlocks + 1),
                                RS_DEFAULT_MIN_STRONG_LEN, RS_RK_BLAKE2_SIG_MAGIC));
  return Run(job, basis, sink);
}

absl::Status WriteDelta(Input& checksums, Input& target, const Sink& sink) {
  rs_signature_t* table = nullptr;
  const JobPtr load(rs_loadsig_begin(&table));
  const Handle<rs_signature_t, rs_free_sumset> owner(table);
  RETURN_IF_ERROR(Run(load, checksums, [](string_view) { return absl::OkStatus(); }));
  if (const rs_result result = rs_build_hash_table(table); result != RS_DONE)
    return Failure(result);
  return Run(JobPtr(rs_delta_begin(table)), target, sink);
}

absl::Status Patch(int basis, Input& delta, const Sink& sink) {
  return Run(JobPtr(rs_patch_begin(Copy, &basis)), delta, sink);
}

}  // namespace rpslsig::mirror
