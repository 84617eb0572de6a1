#pragma once

#include "engine/host_device.hpp"

namespace macrostep {

/// A mergeable count, mean and sum of squared deviations (Welford; Chan, Golub and LeVeque). The
/// mean is kept as an offset from the first value, so a large common part costs no digits.
struct Moments {
  double count = 0;
  double origin = 0;
  double offset = 0;
  double m2 = 0;
  double min = 0;
  double max = 0;

  /// Only if it is finite.
  MACROSTEP_HOST_DEVICE void add(double x) {
    if (x - x == 0) merge({1, x, 0, 0, x, x});
  }

  MACROSTEP_HOST_DEVICE void merge(const Moments& other) {
    if (count == 0) {
      *this = other;
    } else if (other.count != 0) {
      const double gap = (other.origin - origin) + (other.offset - offset);
      const double fraction = other.count / (count + other.count);
      m2 += other.m2 + gap * gap * count * fraction;
      offset += gap * fraction;
      count += other.count;
      min = other.min < min ? other.min : min;
      max = other.max > max ? other.max : max;
    }
  }
};

}  // namespace macrostep
