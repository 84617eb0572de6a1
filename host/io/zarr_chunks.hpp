#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "engine/engine.hpp"
#include "io/layout.hpp"
#include "io/zarr_arrays.hpp"

namespace macrostep {

/// The characters that a store holds for each member's label.
std::size_t width_of(const Ensemble::Label& label);

/// Writes and reads the members of a store. Any number of processes may, each its own chunks.
class ZarrChunks final : public Sink {
 public:
  ZarrChunks(std::filesystem::path store, const Problem& problem, Precision precision);

  /// Takes the members of a chunk in order, and writes the chunk with its last.
  void write(const Batch& batch) override;

  /// Whether every file of the chunk that begins at this member is there, and whole.
  bool has(std::uint64_t first) const;
  /// The statuses of that chunk, and its values if wanted. Throws RunError.
  void read(std::uint64_t first, bool wants_values, BatchBuffer& batch) const;

 private:
  struct Array {
    std::string name;
    std::size_t bytes_per_member;
    std::size_t rank;   ///< its dimensions
    std::string chunk;  ///< the one being filled
  };

  std::filesystem::path file(const Array& array, std::uint64_t first) const;
  std::string load(const Array& array, std::uint64_t first) const;
  template <class Stored>
  void gather(const Batch& batch, std::size_t begin, std::size_t end);

  std::filesystem::path store_;
  const Problem& problem_;
  Precision precision_;
  Layout layout_;
  std::vector<FieldArray> fields_;
  std::vector<Array> arrays_;  ///< the fields, the varied names, the labels, and last the status
};

}  // namespace macrostep
