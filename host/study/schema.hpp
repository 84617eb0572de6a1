#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/model.hpp"

namespace macrostep {

/// What a run computes for each member, as a list of fields. A batch holds a row of members for
/// each value: [time][timed field], and then the fields that have one value.
class Schema {
 public:
  struct Field {
    std::string name;
    bool is_timed;  ///< it has a value per saved time, and not one per member
    std::size_t length;
    std::size_t first_row;
    std::size_t stride;  ///< 0 unless it is timed

    std::size_t row(std::size_t time) const { return first_row + time * stride; }
  };

  struct Cell {
    const Field& field;
    std::optional<std::size_t> time;
  };

  Schema() = default;
  Schema(const Model& model, std::size_t times);

  /// The timed ones first.
  std::span<const Field> fields() const { return fields_; }
  std::size_t timed() const { return timed_; }
  std::vector<std::string> names(bool are_timed) const;

  std::size_t timed_rows() const { return timed_ * times_; }
  std::size_t rows() const { return timed_rows() + fields_.size() - timed_; }
  Cell cell(std::size_t row) const;

 private:
  std::vector<Field> fields_;
  std::size_t timed_ = 0;
  std::size_t times_ = 0;
};

}  // namespace macrostep
