#pragma once

#include <filesystem>
#include <string>

#include "engine/engine.hpp"
#include "io/zarr_provenance.hpp"
#include "macrostep/run.hpp"
#include "util/files.hpp"

namespace macrostep {

/// The life of a store as a whole: claimed, made or resumed, and marked complete. One process of a
/// run holds it; ZarrWriter writes the members.
class ZarrStore {
 public:
  /// Checks what is at `options.store`, and changes no result. Throws InputError.
  ZarrStore(const Job& job, const RunOptions& options, std::uint64_t ranks);

  /// Makes the store ready for chunks.
  void open(const std::string& backend);
  void mark_complete();

 private:
  void claim(Existing existing);
  void lock(const std::filesystem::path& store);
  void check_resumable(const Provenance& stored) const;
  void check_removable(const Provenance& stored) const;
  void make_folders(const std::filesystem::path& store);
  void create();

  const Job& job_;
  std::filesystem::path path_;
  Provenance provenance_;
  std::optional<Provenance> stored_;
  bool resumes_ = false;
  Descriptor lock_;
};

}  // namespace macrostep
