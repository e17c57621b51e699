#include "rpsl/pipeline.h"

namespace rpslsig {

ChunkSource ReadFiles(std::vector<std::string> paths, size_t most) {
  if (paths.empty()) paths.emplace_back("-");
  return [paths = std::move(paths), most, next = size_t{0},
          reader = std::shared_ptr<Reader>()]() mutable -> absl::StatusOr<Chunk> {
    while (true) {
      if (reader) {
        ASSIGN_OR_RETURN(Chunk chunk, reader->Next(most));
        if (!chunk.records.empty()) return chunk;
      }
      if (next == paths.size()) return Chunk();
      ASSIGN_OR_RETURN(Reader opened, Reader::Open(paths[next++]));
      reader = std::make_shared<Reader>(std::move(opened));
    }
  };
}

absl::Status ForEachRecord(const std::vector<std::string>& paths,
                           const std::function<void(const Chunk&, const Record&)>& visit) {
  for (const ChunkSource source = ReadFiles(paths);;) {
    ASSIGN_OR_RETURN(const Chunk chunk, source());
    if (chunk.records.empty()) return absl::OkStatus();
    for (const Record& record : chunk.records) visit(chunk, record);
  }
}

}  // namespace rpslsig
