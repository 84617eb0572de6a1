#pragma once

#include <filesystem>
#include <future>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "io/zarr_layout.hpp"
#include "util/draft_file.hpp"
#include "util/hash.hpp"

namespace macrostep {

/// Writes members to a store. Any number of processes may, each its own segments. Chunks are
/// streamed to their files, so memory does not grow with a segment. Throws RunError.
class ZarrWriter {
 public:
  /// The job and the layout must outlive it.
  ZarrWriter(std::filesystem::path store, const Job& job, const StoreLayout& layout);

  /// Takes the members of a segment in order, and commits the segment with its last.
  void write(const Batch& batch);
  /// Waits until every segment that it has had whole is on the disk.
  void settle();

 private:
  struct Chunk {
    std::string name;
    DraftFile file;
    Digest digest;
    std::string staged;  ///< not in the file yet
  };
  struct Piece {
    const StoreLayout::Array* array;
    MemberRange members;  ///< within one chunk
    std::optional<Chunk> chunk;
  };

  using Segments = std::map<std::uint64_t, std::vector<Chunk>>;  ///< by their ends

  void fill(Piece& piece, const Batch& batch) const;
  bool ends_chunk(const Piece& piece) const;
  void commit(Segments&& segments) const;

  std::filesystem::path store_;
  const Job& job_;
  const StoreLayout& layout_;
  std::size_t stage_bytes_;                 ///< of each array
  std::vector<std::optional<Chunk>> open_;  ///< by array
  Segments whole_;                          ///< the chunks that wait for the rest of their segment
  std::future<void> committing_;            ///< beside the work on the next segments
};

}  // namespace macrostep
