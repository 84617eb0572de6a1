#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "analysis/paper_form.hpp"
#include "analysis/supremum.hpp"
#include "macrostep/analysis.hpp"

namespace macrostep {

/// Encloses the constants of assumptions A1 to A5, in the max norm.
class ConstantFinder {
 public:
  ConstantFinder(const Problem& problem, const PaperForm& form);

  /// Those that the study gives are taken as given. Each infinite one gets a note.
  Constants find(Scales scales, const Box& box, std::span<const double> varied,
                 std::vector<std::string>& notes);

 private:
  ConstantFinder(const Problem& problem, const PaperForm& form, Graph graph);

  const Problem& problem_;
  bool uses_time_;
  Supremum forcing_;
  Supremum forcing_slope_;
  Supremum slow_field_;
  Supremum slow_field_slope_;
  Supremum reduced_acceleration_;
};

}  // namespace macrostep
