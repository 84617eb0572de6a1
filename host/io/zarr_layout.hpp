#pragma once

#include <map>
#include <string>
#include <vector>

#include "engine/engine.hpp"
#include "io/zarr_arrays.hpp"
#include "io/zarr_provenance.hpp"

namespace macrostep {

/// Where a store keeps its members. They are done a segment at a time: a range of members that is
/// one chunk of `status`, and whole chunks of every other array.
struct StoreLayout {
  struct Array {
    enum class Kind { field, varied, label, suspect, status };

    Kind kind;
    std::size_t index;  ///< among those of its kind
    std::string name;
    std::string folder;
    std::size_t bytes_per_member;
    std::size_t rank = 1;     ///< its dimensions
    std::uint64_t chunk = 0;  ///< in members

    /// The chunk that has this member, from the store's root.
    std::string file(std::uint64_t member) const;
  };

  StoreLayout(const Problem& problem, const Provenance& provenance);

  /// The one that has this member.
  MemberRange segment_of(std::uint64_t member) const;
  /// Of that segment's chunks, from the store's root.
  std::string checksums_file(std::uint64_t member) const;
  const Array& status() const { return arrays.back(); }

  int format;
  std::uint64_t members;
  std::uint64_t segment;
  std::vector<FieldArray> fields;
  std::vector<Array> arrays;  ///< in the order of their kinds
};

/// The members in a segment of a new store, which so many ranks will write.
std::uint64_t choose_segment(const Problem& problem, Precision precision, std::uint64_t ranks);

/// The digests of a segment's chunks, by file.
using Checksums = std::map<std::string, std::string>;
/// As `xxhsum` writes them.
std::string checksums_text(const Checksums& checksums);

}  // namespace macrostep
