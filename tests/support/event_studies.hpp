#pragma once

#include "tests/support/studies.hpp"

namespace macrostep::test {

/// A study with events whose results are known in closed form.
struct EventStudy {
  std::string name;
  std::string text;
  std::vector<double> expected;  ///< in the order of the schema's rows
  double tolerance = 1e-5;       ///< times 1 + |value|
  Status status = Status::ok;
};

const std::vector<EventStudy>& event_studies();
const EventStudy& event_study(const std::string& name);

/// `tolerance` stands for the study's own, if it is larger.
Solved expect_right(const EventStudy& known, const RunOptions& options, const Settings& set = {},
                    double tolerance = 0);

}  // namespace macrostep::test
