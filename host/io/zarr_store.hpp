#pragma once

#include <filesystem>
#include <string>

#include "engine/engine.hpp"
#include "io/zarr_metadata.hpp"
#include "macrostep/run.hpp"
#include "util/files.hpp"

namespace macrostep {

/// The life of a store as a whole: claimed, made or resumed, and marked complete. One process of a
/// run holds it; ZarrChunks writes the members.
class ZarrStore {
 public:
  /// Checks what is at `options.store`, and changes nothing. Throws InputError.
  ZarrStore(const Job& job, const RunOptions& options);

  /// Makes the store ready for chunks.
  void open(const std::string& backend);
  void mark_complete();

 private:
  void lock(const std::filesystem::path& directory);
  void check_resumable(const Provenance& stored) const;
  void check_removable(const Provenance& stored) const;
  void create();

  const Job& job_;
  std::filesystem::path path_;
  Provenance provenance_;
  std::optional<Provenance> stored_;
  bool resumes_ = false;
  Descriptor lock_;
};

}  // namespace macrostep
