#include "io/zarr_metadata.hpp"

#include <fmt/format.h>

#include <bit>
#include <map>
#include <nlohmann/json.hpp>

#include "io/layout.hpp"
#include "io/zarr_arrays.hpp"
#include "io/zarr_chunks.hpp"
#include "study/identity.hpp"
#include "util/files.hpp"
#include "util/hash.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

using Json = nlohmann::ordered_json;

static_assert(std::endian::native == std::endian::little,
              "chunks are written as they lie in memory");

constexpr std::size_t kLargestAttributes = std::size_t{256} << 20U;

// The study's lines by key, less those that do not shape the result. The member table counts by
// its contents, and not by its name.
std::map<std::string, std::string> settings_of(std::string_view study) {
  std::map<std::string, std::string> settings;
  while (!study.empty()) {
    const std::string_view line = study.substr(0, study.find('\n'));
    study.remove_prefix(std::min(line.size() + 1, study.size()));
    std::size_t equals = 0;  // outside the quotes of a key such as "u[i = 1..N]"
    for (bool is_quoted = false; equals < line.size() && (is_quoted || line[equals] != ' ');
         ++equals)
      is_quoted = is_quoted != (line[equals] == '"');
    const std::string key(line.substr(0, equals));
    const std::string keyword = lower_case(key);
    if (keyword == "ensemble.file" || keyword.starts_with("bounds.")) continue;
    settings[key] = line.substr(std::min(equals + 3, line.size()));
  }
  return settings;
}

}  // namespace

Provenance provenance_of(const Job& job) {
  const Problem& problem = job.problem;
  Provenance provenance{.version = MACROSTEP_VERSION,
                        .study = fmt::format("{}\n", fmt::join(problem.lines, "\n")),
                        .member_table = problem.ensemble.table_digest(),
                        .method = job.method(),
                        .precision = std::string(to_string(job.precision)),
                        .varied = problem.ensemble.names(),
                        .identity = identity_of(problem),
                        .labels = problem.ensemble.label_names()};
  for (const FieldArray& array : field_arrays(problem)) {
    (array.is_timed ? provenance.states : provenance.features).push_back(array.name);
    for (const FieldArray::Dimension& dimension : array.dimensions)
      provenance.dimensions.push_back(dimension.name);
  }
  return provenance;
}

std::optional<Provenance> read_provenance(const fs::path& store) {
  const auto text = try_read_file(store / ".zattrs", kLargestAttributes);
  if (!text) return std::nullopt;
  try {
    const Json json = Json::parse(*text);
    if (const int format = json.at("macrostep_format"); format != kStoreFormat)
      return Provenance{.format = format};
    return Provenance{kStoreFormat,
                      json.at("macrostep_version"),
                      json.at("study"),
                      json.at("member_table"),
                      json.at("method"),
                      json.at("precision"),
                      json.at("backend"),
                      json.at("states"),
                      json.at("varied"),
                      json.at("complete"),
                      json.value("identity", ""),
                      json.value("features", Json::array()),
                      json.value("labels", Json::array()),
                      json.value("dimensions", Json::array())};
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

std::vector<std::string> differences(const Provenance& stored, const Provenance& now) {
  std::vector<std::string> found;
  const auto compare = [&](std::string_view what, const std::string& before,
                           const std::string& after) {
    const auto show = [](const std::string& value) {
      return value.empty() ? "not given" : in_quotes(value);
    };
    if (before != after)
      found.push_back(fmt::format("{} was {} and is now {}", what, show(before), show(after)));
  };
  compare("the precision", stored.precision, now.precision);
  compare("the method", stored.method, now.method);
  // Another version may digest the same study otherwise, so the same text is enough too.
  if (stored.identity == now.identity) return found;
  if (stored.member_table != now.member_table)
    found.emplace_back("the member table is another one");

  std::map<std::string, std::string> before = settings_of(stored.study);
  std::map<std::string, std::string> after = settings_of(now.study);
  for (const auto& [key, value] : before) after.try_emplace(key);
  for (const auto& [key, value] : after) compare(key, before[key], value);
  if (!found.empty()) return found;

  const auto listed = [](const auto& names) { return fmt::format("{}", fmt::join(names, ", ")); };
  compare("the order of the states", listed(stored.states), listed(now.states));
  compare("the order of the features", listed(stored.features), listed(now.features));
  compare("the order of the varied names", listed(stored.varied), listed(now.varied));
  if (found.empty() && stored.version == now.version && !stored.identity.empty())
    found.emplace_back("the events are in another order");
  return found;
}

void write_metadata(const fs::path& store, const Problem& problem, const Provenance& provenance) {
  const Layout layout(problem);
  std::map<std::string, std::uint64_t> lengths{{"member", layout.members},
                                               {"t", problem.times.size()}};
  Json files = Json::object();
  const auto put = [&](const std::string& name, const Json& content) {
    files[name] = content;
    write_file(store / name, content.dump(1, ' ', true) + "\n");
  };
  // xarray masks every value equal to `fill_value`, so only NaN will do, and none for the status or
  // a label.
  const auto add_array = [&](const std::string& name, const std::string& dtype,
                             const Json& dimensions, Json attributes) {
    Json shape = Json::array();
    Json chunks = Json::array();
    for (const Json& dimension : dimensions) {
      shape.push_back(lengths.at(dimension));
      chunks.push_back(dimension == "member" ? layout.chunk : lengths.at(dimension));
    }
    fs::create_directory(store / name);
    put(name + "/.zarray", {{"zarr_format", 2},
                            {"shape", shape},
                            {"chunks", chunks},
                            {"dtype", dtype},
                            {"compressor", nullptr},
                            {"filters", nullptr},
                            {"order", "C"},
                            {"fill_value", dtype[1] == 'f' ? Json("NaN") : Json()}});
    attributes["_ARRAY_DIMENSIONS"] = dimensions;
    put(name + "/.zattrs", attributes);
  };

  const Json by_member = Json::array({"member"});
  for (const FieldArray& array : field_arrays(problem)) {
    Json dimensions = array.is_timed ? Json::array({"member", "t"}) : by_member;
    for (const auto& [name, indices] : array.dimensions) {
      lengths[name] = indices.size();
      dimensions.push_back(name);
      add_array(name, "<i8", Json::array({name}), {});
      write_file(store / name / "0", bytes_of(indices));
    }
    add_array(array.name, provenance.precision == "f32" ? "<f4" : "<f8", dimensions, {});
  }
  for (const std::string& name : provenance.varied) add_array(name, "<f8", by_member, {});
  for (const Ensemble::Label& label : problem.ensemble.labels())
    add_array(label.name, fmt::format("<U{}", width_of(label)), by_member, {});
  std::vector<int> codes;
  std::vector<std::string_view> meanings;
  for (int code = 0; code < Tally::kStatuses; ++code) {
    codes.push_back(code);
    meanings.push_back(to_string(static_cast<Status>(code)));
  }
  add_array(
      "status", "|u1", by_member,
      {{"flag_values", codes}, {"flag_meanings", fmt::format("{}", fmt::join(meanings, " "))}});
  add_array("t", "<f8", Json::array({"t"}), {});
  write_file(store / "t" / "0", bytes_of(problem.times));

  put(".zgroup", {{"zarr_format", 2}});
  put(".zattrs", {{"macrostep_format", provenance.format},
                  {"macrostep_version", provenance.version},
                  {"study", provenance.study},
                  {"member_table", provenance.member_table},
                  {"identity", provenance.identity},
                  {"method", provenance.method},
                  {"precision", provenance.precision},
                  {"backend", provenance.backend},
                  {"states", provenance.states},
                  {"varied", provenance.varied},
                  {"features", provenance.features},
                  {"labels", provenance.labels},
                  {"dimensions", provenance.dimensions},
                  {"complete", provenance.complete}});
  const Json consolidated{{"zarr_consolidated_format", 1}, {"metadata", files}};
  put(".zmetadata", consolidated);
}

}  // namespace macrostep
