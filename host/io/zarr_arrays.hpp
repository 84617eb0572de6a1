#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "study/problem.hpp"

namespace macrostep {

/// The fields of one name, such as all f[i,j], as a store holds them: (member, t, indices...).
struct FieldArray {
  struct Dimension {
    std::string name;
    std::vector<std::int64_t> indices;  ///< those that occur, ascending
  };
  struct Part {
    const Schema::Field* field;
    std::size_t cell;  ///< in C order
  };

  std::string name;
  bool is_timed = false;
  std::vector<Dimension> dimensions;  ///< none for a field with no index
  std::size_t cells = 1;              ///< NaN where no part has one
  std::vector<Part> parts;
};

/// In the order of the schema. Throws InputError for arrays that a store cannot hold.
std::vector<FieldArray> field_arrays(const Problem& problem);

}  // namespace macrostep
