#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "engine/engine.hpp"

namespace macrostep {

/// The version of the stores that are written. docs/results.md describes it.
constexpr int kStoreFormat = 1;

/// The attributes of a store: what made it, and whether that has finished.
struct Provenance {
  int format = kStoreFormat;
  std::string version;
  std::string study;         ///< as run, in TOML
  std::string member_table;  ///< its digest
  std::string method;
  std::string precision;
  std::string backend;
  std::vector<std::string> states;  ///< all that is kept
  std::vector<std::string> varied;
  bool complete = false;
  // A store of version 0.1 has none of these.
  std::string identity;
  std::vector<std::string> features;
  std::vector<std::string> labels;
  std::vector<std::string> dimensions;  ///< the indices of the arrays; version 0.2 has none
};

Provenance provenance_of(const Job& job);

/// Nothing if the directory is not a macrostep store.
std::optional<Provenance> read_provenance(const std::filesystem::path& store);

/// What keeps a run from continuing a store; empty if nothing does.
std::vector<std::string> differences(const Provenance& stored, const Provenance& now);

/// Writes everything but the members' chunks: Zarr format 2, with xarray's conventions.
void write_metadata(const std::filesystem::path& store, const Problem& problem,
                    const Provenance& provenance);

}  // namespace macrostep
