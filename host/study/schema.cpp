#include "study/schema.hpp"

namespace macrostep {

Schema::Schema(const Model& model, std::size_t times) : timed_(model.kept.size()), times_(times) {
  for (const Quantity& kept : model.kept)
    fields_.push_back({kept.name, true, times, fields_.size(), timed_});
  for (const Quantity& feature : model.features)
    fields_.push_back({feature.name, false, 1, rows(), 0});
}

std::vector<std::string> Schema::names(bool are_timed) const {
  std::vector<std::string> names;
  for (const Field& field : fields_) {
    if (field.is_timed == are_timed) names.push_back(field.name);
  }
  return names;
}

Schema::Cell Schema::cell(std::size_t row) const {
  if (row < timed_rows()) return {fields_[row % timed_], row / timed_};
  return {fields_[timed_ + row - timed_rows()], std::nullopt};
}

}  // namespace macrostep
