#pragma once

#include <optional>
#include <vector>

#include "model/model.hpp"

namespace macrostep {

/// Times of events whose order is the same for every member, so that the next is found by
/// bisection: a range, or all the listed times that are one expression plus a number.
struct Series {
  struct Entry {
    double shift;  ///< from `origin`
    std::size_t event;
  };

  std::optional<NodeId> origin;   ///< none for 0
  std::optional<Schedule> range;  ///< with one entry, and its `from` for the origin
  std::vector<Entry> entries;     ///< in order of time
};

std::vector<Series> timetable_of(const Model& model);

}  // namespace macrostep
