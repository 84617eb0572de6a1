#include "io/zarr_metadata.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <map>
#include <nlohmann/json.hpp>

#include "io/zarr_layout.hpp"
#include "util/draft_file.hpp"
#include "util/files.hpp"
#include "util/hash.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

using Json = nlohmann::ordered_json;

static_assert(std::endian::native == std::endian::little,
              "chunks are written as they lie in memory");

Json status_attributes() {
  std::vector<int> codes;
  std::vector<std::string_view> meanings;
  for (int code = 0; code < Tally::kStatuses; ++code) {
    codes.push_back(code);
    meanings.push_back(to_string(static_cast<Status>(code)));
  }
  return {{"flag_values", codes}, {"flag_meanings", fmt::format("{}", fmt::join(meanings, " "))}};
}

class MetadataWriter {
 public:
  MetadataWriter(const fs::path& store, const Problem& problem, const Provenance& provenance)
      : store_(store), provenance_(provenance), layout_(problem, provenance) {
    lengths_["member"] = layout_.members;
    add_coordinate("t", "<f8", problem.times);
    for (const StoreLayout::Array& array : layout_.arrays) add_members(array);
  }

  void publish_all() && {
    put_json(".zgroup", {{"zarr_format", 2}});
    put_json(".zattrs", Json::parse(to_json(provenance_)));
    put_json(".zmetadata", {{"zarr_consolidated_format", 1}, {"metadata", consolidated_}});
    publish(std::move(drafts_));
  }

 private:
  void put(const std::string& name, std::string_view bytes) {
    if (try_read_file(store_ / name, bytes.size()) != bytes)
      drafts_.emplace_back(store_ / name, bytes);
  }

  void put_json(const std::string& name, const Json& content) {
    consolidated_[name] = content;
    put(name, content.dump(1, ' ', true) + "\n");
  }

  // xarray masks every value equal to `fill_value`, so only NaN will do, and none for the status, a
  // flag or a label.
  void add_array(const std::string& folder, const std::string& dtype,
                 const std::vector<std::string>& dimensions, std::uint64_t chunk,
                 Json attributes = {}) {
    Json shape = Json::array();
    for (const std::string& dimension : dimensions) shape.push_back(lengths_.at(dimension));
    Json chunks = shape;
    chunks[0] = chunk;
    fs::create_directory(store_ / folder);
    put_json(folder + "/.zarray", {{"zarr_format", 2},
                                   {"shape", shape},
                                   {"chunks", chunks},
                                   {"dtype", dtype},
                                   {"compressor", nullptr},
                                   {"filters", nullptr},
                                   {"order", "C"},
                                   {"fill_value", dtype[1] == 'f' ? Json("NaN") : Json()}});
    attributes["_ARRAY_DIMENSIONS"] = dimensions;
    put_json(folder + "/.zattrs", attributes);
  }

  template <class Number>
  void add_coordinate(const std::string& folder, const char* dtype,
                      const std::vector<Number>& values) {
    lengths_[folder] = values.size();
    add_array(folder, dtype, {folder}, values.size());
    put(folder + "/0", bytes_of(values));
  }

  void add_members(const StoreLayout::Array& array) {
    using Kind = StoreLayout::Array::Kind;
    std::vector<std::string> dimensions{"member"};
    if (array.kind == Kind::status)
      return add_array(array.folder, "|u1", dimensions, array.chunk, status_attributes());
    std::string dtype = array.kind == Kind::suspect ? "|b1" : "<f8";
    if (array.kind == Kind::label)
      dtype = fmt::format("<U{}", array.bytes_per_member / sizeof(char32_t));
    if (array.kind == Kind::field) {
      if (provenance_.precision == "f32") dtype = "<f4";
      const FieldArray& field = layout_.fields[array.index];
      if (field.is_timed) dimensions.emplace_back("t");
      for (const auto& [name, indices] : field.dimensions)
        add_coordinate(dimensions.emplace_back(provenance_.folder(name)), "<i8", indices);
    }
    add_array(array.folder, dtype, dimensions, array.chunk);
  }

  const fs::path& store_;
  const Provenance& provenance_;
  StoreLayout layout_;
  std::map<std::string, std::uint64_t> lengths_;  // of the dimensions
  Json consolidated_ = Json::object();
  std::vector<DraftFile> drafts_;
};

}  // namespace

void write_metadata(const fs::path& store, const Problem& problem, const Provenance& provenance) {
  MetadataWriter(store, problem, provenance).publish_all();
}

}  // namespace macrostep
