#pragma once

#include "tests/support/studies.hpp"

// Studies whose features are known in closed form.
namespace macrostep::test {

struct Known {
  std::string name;
  std::string definition;  ///< in TOML
  double value;
};

struct FeatureStudy {
  std::string model;
  std::vector<Known> features;

  Study study(const Settings& set = {}) const;
  /// Of member 0. Each must be within `tolerance` times (1 + |value|); returns the worst of those.
  double expect_right(const Solved& solved, double tolerance) const;
};

/// Every kind, of z = sin(t), which follows an oscillator at the rate 1/eps.
FeatureStudy every_kind();
/// Of expressions with switches, narrow peaks, poles and fast forcing, on the same oscillator.
FeatureStudy awkward_expressions();
/// A relay that slides along its surface.
FeatureStudy sliding_relay();

}  // namespace macrostep::test
