#pragma once

#include <algorithm>
#include <cmath>

#include "reference/path.hpp"

namespace macrostep {

/// The line between two states, whose clock runs from 0 to h. Time runs `pace` times as fast.
class Line final : public Path {
 public:
  Line(double t, double h, const StateVector& from, const StateVector& to, double pace = 1)
      : t_(t), h_(h), pace_(pace), from_(from), to_(to) {}

  double time_at(double clock) const override { return t_ + pace_ * clock; }
  StateVector state_at(double clock) const override {
    StateVector u = from_;
    for (std::size_t i = 0; i < u.size(); ++i) u[i] = std::lerp(from_[i], to_[i], clock / h_);
    return u;
  }
  Box box_over(double from, double to) const override {
    const StateVector first = state_at(from);
    const StateVector last = state_at(to);
    Box box;
    for (std::size_t i = 0; i < first.size(); ++i)
      box.push_back({std::min(first[i], last[i]), std::max(first[i], last[i])});
    return box;
  }

 private:
  double t_;
  double h_;
  double pace_;
  const StateVector& from_;
  const StateVector& to_;
};

}  // namespace macrostep
