#include "io/zarr_provenance.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <nlohmann/json.hpp>

#include "io/suspect_name.hpp"
#include "io/zarr_layout.hpp"
#include "macrostep/study.hpp"
#include "study/identity.hpp"
#include "util/files.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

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

// Throws if an attribute is missing.
std::optional<Provenance> provenance_in(const nlohmann::json& json) {
  const int format = json.at("macrostep_format");
  if (format > kStoreFormat) return Provenance{.format = format};
  const auto none = nlohmann::json::array();
  Provenance found{format,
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
                   json.value("features", none),
                   json.value("labels", none),
                   json.value("dimensions", none)};
  if (format == 1) return found;
  json.at("segment").get_to(found.segment);
  json.at("folders").get_to(found.folders);
  found.suspect = json.value("suspect", "");
  const auto is_renaming = [](const auto& entry) {
    const auto& [name, folder] = entry;
    return folder.starts_with(name) && folder.find_first_not_of('_', name.size()) == folder.npos;
  };
  const bool is_sound =
      std::has_single_bit(found.segment) && found.segment <= kMostInSegment &&
      std::ranges::all_of(found.folders, is_renaming) &&
      (found.suspect.empty() || is_renaming(std::pair(std::string("suspect"), found.suspect)));
  return is_sound ? std::optional(found) : std::nullopt;
}

// Another version has no digest of what its study means, or digests it otherwise.
bool means_the_same(const Provenance& stored, const Provenance& now) {
  if (stored.identity == now.identity) return true;
  if (!stored.member_table.empty()) return false;
  try {
    return identity_of(Study::parse(stored.study).problem()) == now.identity &&
           stored.states == now.states;
  } catch (const InputError&) {
    return false;
  }
}

}  // namespace

std::vector<std::string> Provenance::arrays() const {
  std::vector<std::string> all{"t", "status"};
  for (const auto* names : {&states, &varied, &features, &labels, &dimensions})
    all.insert(all.end(), names->begin(), names->end());
  if (!suspect.empty()) all.push_back(suspect);
  return all;
}

Provenance provenance_of(const Job& job, std::uint64_t ranks) {
  const Problem& problem = job.problem;
  Provenance provenance{.version = MACROSTEP_VERSION,
                        .study = fmt::format("{}\n", fmt::join(problem.lines, "\n")),
                        .member_table = problem.ensemble.table_digest(),
                        .method = job.method(),
                        .precision = std::string(to_string(job.precision)),
                        .varied = problem.ensemble.names(),
                        .identity = identity_of(problem),
                        .labels = problem.ensemble.label_names(),
                        .segment = choose_segment(problem, job.precision, ranks),
                        .suspect = suspect_name(problem)};
  for (const FieldArray& array : field_arrays(problem)) {
    (array.is_timed ? provenance.states : provenance.features).push_back(array.name);
    for (const FieldArray::Dimension& dimension : array.dimensions)
      provenance.dimensions.push_back(dimension.name);
  }
  return provenance;
}

std::string to_json(const Provenance& provenance) {
  nlohmann::ordered_json json{{"macrostep_format", provenance.format},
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
                              {"complete", provenance.complete}};
  if (provenance.format > 1)
    json.update({{"segment", provenance.segment}, {"folders", provenance.folders}});
  if (!provenance.suspect.empty()) json["suspect"] = provenance.suspect;
  return json.dump();
}

// The consolidated metadata has a second copy.
std::optional<Provenance> read_provenance(const fs::path& store) {
  for (const auto& [file, within] :
       {std::pair(".zattrs", ""), {".zmetadata", "/metadata/.zattrs"}}) {
    const auto json = nlohmann::json::parse(
        try_read_file(store / file, kLargestAttributes).value_or(""), nullptr, false);
    if (json.is_discarded()) continue;
    try {
      return provenance_in(json.at(nlohmann::json::json_pointer(within)));
    } catch (const nlohmann::json::exception&) {
      return std::nullopt;
    }
  }
  return std::nullopt;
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
  if (means_the_same(stored, now)) return found;
  // The same text is enough too.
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

}  // namespace macrostep
