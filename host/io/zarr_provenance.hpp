#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/engine.hpp"

namespace macrostep {

/// The version of the stores that are written. docs/results.md describes it.
constexpr int kStoreFormat = 2;
constexpr std::uint64_t kMostInSegment = std::uint64_t{1} << 18U;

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
  // Nor has one of format 1 these.
  std::uint64_t segment = 0;                   ///< see StoreLayout
  std::map<std::string, std::string> folders;  ///< of the arrays that are not under their own name
  /// The array that flags suspect members. Empty in a store that was begun without one.
  std::string suspect;

  /// The names of all its arrays.
  std::vector<std::string> arrays() const;
  const std::string& folder(const std::string& array) const {
    const auto found = folders.find(array);
    return found == folders.end() ? array : found->second;
  }
};

Provenance provenance_of(const Job& job, std::uint64_t ranks);

/// The text of the store's attributes.
std::string to_json(const Provenance& provenance);

/// Nothing if the directory is not a macrostep store.
std::optional<Provenance> read_provenance(const std::filesystem::path& store);

/// What keeps a run from continuing a store; empty if nothing does.
std::vector<std::string> differences(const Provenance& stored, const Provenance& now);

}  // namespace macrostep
