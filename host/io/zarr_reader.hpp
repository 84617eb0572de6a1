#pragma once

#include <filesystem>
#include <string>

#include "io/zarr_layout.hpp"

namespace macrostep {

/// Reads back the members of a store that is being resumed.
class ZarrReader {
 public:
  /// The job and the layout must outlive it.
  ZarrReader(std::filesystem::path store, const Job& job, const StoreLayout& layout);

  /// Whether the segment of this member is there, and sound. One that is damaged becomes pending,
  /// with a warning.
  bool has(std::uint64_t member);
  /// The statuses and flags of members of such a segment, and their values if wanted. Throws
  /// RunError.
  void read(MemberRange members, bool wants_values, BatchBuffer& batch) const;

 private:
  bool is_sound(MemberRange segment) const;
  std::string load(const StoreLayout::Array& array, MemberRange members) const;

  std::filesystem::path store_;
  const Job& job_;
  const StoreLayout& layout_;
  std::uint64_t examined_ = UINT64_MAX;  ///< the first member of the last segment asked for
  bool is_examined_sound_ = false;
  bool has_warned_ = false;
};

}  // namespace macrostep
