#include "io/zarr_arrays.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "expr/indices.hpp"
#include "model/limits.hpp"

namespace macrostep {
namespace {

void lay_out(FieldArray& array, const Place& source) {
  std::vector<std::vector<std::int64_t>> subscripts;
  subscripts.reserve(array.parts.size());
  for (const FieldArray::Part& part : array.parts)
    subscripts.push_back(subscripts_of(part.field->name));
  for (std::size_t d = 0; d < subscripts[0].size(); ++d) {
    std::set<std::int64_t> distinct;
    for (const auto& at : subscripts) distinct.insert(at[d]);
    array.dimensions.push_back(
        {fmt::format("{}_dim_{}", array.name, d), {distinct.begin(), distinct.end()}});
    const std::vector<std::int64_t>& indices = array.dimensions.back().indices;
    array.cells *= indices.size();
    if (array.cells * array.parts[0].field->length > limits::kValuesPerMember) {
      refuse(source,
             "as one array, '{}' is over the limit of {} values for a member; keep less of it, or "
             "write CSV",
             array.name, limits::kValuesPerMember);
    }
    for (std::size_t k = 0; k < subscripts.size(); ++k) {
      std::size_t& cell = array.parts[k].cell;
      cell = cell * indices.size() +
             (std::ranges::lower_bound(indices, subscripts[k][d]) - indices.begin());
    }
  }
}

}  // namespace

std::vector<FieldArray> field_arrays(const Problem& problem) {
  std::vector<FieldArray> arrays;
  std::map<std::string, std::size_t> position;
  for (const Schema::Field& field : problem.schema.fields()) {
    const auto [entry, is_new] = position.try_emplace(array_of(field.name), arrays.size());
    if (is_new) arrays.push_back({entry->first, field.is_timed});
    FieldArray& array = arrays[entry->second];
    if (array.is_timed != field.is_timed)
      refuse(problem.source, "a store cannot hold '{}' both over time and as a feature",
             array.name);
    array.parts.push_back({&field, 0});
  }

  for (const std::string& name : problem.ensemble.names()) position.try_emplace(name);
  for (const std::string& name : problem.ensemble.label_names()) position.try_emplace(name);
  for (FieldArray& array : arrays) {
    lay_out(array, problem.source);
    for (const FieldArray::Dimension& dimension : array.dimensions) {
      if (!position.contains(dimension.name)) continue;
      refuse(problem.source, "a store needs the name '{}' for an index of '{}'; choose another",
             dimension.name, array.name);
    }
  }
  return arrays;
}

}  // namespace macrostep
