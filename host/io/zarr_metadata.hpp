#pragma once

#include <filesystem>

#include "io/zarr_provenance.hpp"

namespace macrostep {

/// Writes everything but the members' chunks, where it is missing or differs: Zarr format 2, with
/// xarray's conventions.
void write_metadata(const std::filesystem::path& store, const Problem& problem,
                    const Provenance& provenance);

}  // namespace macrostep
