#pragma once

#include <optional>
#include <span>
#include <string>

#include "analysis/paper_form.hpp"
#include "macrostep/analysis.hpp"
#include "reference/schemes.hpp"

// The formulas of J. Maclean and G. A. Gottwald, "On convergence of the projective integration
// method for stiff ordinary differential equations". docs/bounds.md states them.
namespace macrostep {

/// The steps of a PI run, as landed. They may differ between the intervals of saved times, so each
/// formula takes the extreme that is worst for it.
struct PiSteps {
  double micro_dt;
  int micro_steps;
  double least_macro_dt;
  double most_macro_dt;

  static PiSteps landed(const Method& method, FixedSteps steps, std::span<const double> intervals);
  double burst() const { return micro_steps * micro_dt; }
};

/// The distinct lengths between a problem's saved times, 0 left out.
std::vector<double> distinct_intervals(const Problem& problem);

/// The paper's dt*: a micro step shrinks the distance from the manifold by 1 - dt*/eps at least.
double damping_step(Scales scales, double micro_dt);

/// The first half of A6, and A8: together they make PI stable.
bool micro_step_is_stable(Scales scales, double micro_dt);
bool burst_damps_enough(Scales scales, const PiSteps& steps);

/// What would mend whichever of those two fails.
std::string stability_remedy(Scales scales, Method method, FixedSteps steps,
                             std::span<const double> intervals);

/// All the bounds after a time `elapsed`, whether or not the assumptions hold.
ErrorTerms error_bounds(const Constants& constants, const PiSteps& steps, double elapsed,
                        double initial_distance);

}  // namespace macrostep
