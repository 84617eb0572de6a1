#pragma once

#include "interval.hpp"
#include "launch.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// What features share: a curve, followed within a window.
struct Tracked {
  static constexpr int kWholeRun = -1;

  int curve;
  int window;
  bool is_reversed;  // a peak of the negative; a crossing at which equality counts as true
};

struct Measure {
  Statistic statistic;
  int tracked;  // among those of its kind
};

struct EventKind {
  bool stops;
  bool assigns;  // to a parameter
  bool at_start;
  bool is_persistent;
  bool values_at_trigger;
};

// A step may be long beside a mode that grows while it is under the tolerance. How a stepper knows
// the rate at which each state would grow by itself: by the Jacobian's diagonal, or by the pivots
// of an LU, which show feedback through others too.
enum class SelfRates { diagonal, pivots };

// What a generated Model offers the steppers. It derives from this, and hides the counts that are
// not 0; a function whose count is 0 need not exist. Below, t and u are a time and a State.
//
// Always:
//   kStates, State, kUsesTime, is_fast(i)
//   set_up(launch, member, lane, u)  computes a member's coefficients and initial state
//   bind_shared(launch)              finds the numbers that all members share, before any use
//   operator()(t, u)                 the right-hand side F
// For explicit and adaptive-pi, with kFollowsScale:
//   self_rates(t, u)                 the diagonal of the Jacobian
// For adaptive-pi:
//   linearize(partials, t, u), times(partials, v)   the Jacobian J, as its product with v
// For rosenbrock:
//   factor(factors, t, u, shift), solve(factors, v)   the LU of shift*I - J. Factors also holds
//   `slope` F, `drift` dF/dt, `growth` (the sum over the pivots of (shift/pivot)^2),
//   `cancellation` (that of |J's diagonal entry/pivot|) and, with kFollowsScale,
//   `self_rate`: by state, the larger of J's diagonal entry and shift - pivot.
struct ModelDefaults {
  // Whether some state has no given atol, which is then 0 in the launch.
  static constexpr bool kFollowsScale = false;
  // With that, the blocks of host/field/feedback.hpp:
  //   feedback(i), block_size(b)                a FeedbackKind, and a number of states
  //   characteristic(t, u, v)                   the coefficients of all, a block after another
  static constexpr int kUndamped = 0;
  static constexpr int kSelfRated = 0;  // states that are alone or in the network
  static constexpr bool kHasNetwork = false;
  static constexpr bool kIsDriven = false;
  static constexpr int kBlocks = 0;
  static constexpr int kLargestBlock = 1;
  // And the readers of host/field/readers.hpp:
  //   readings(t, u, v)                         their values, and then their spreads
  //   gains(t, u, v), depth_gains(t, u, v)
  static constexpr int kReadings = 0;
  static constexpr bool kHasGains = false;
  static constexpr bool kHasDepthGains = false;

  static constexpr bool kIsTimeFast = false;  // whether time runs during the bursts of hmm

  //   is_noisy(i), amplitudes(t, u)   by state: whether it has noise, and the factor of its dW
  // With events or features, the derivatives of the levels and then of the curves by those states:
  //   level_gradient(t, u), curve_gradient(t, u, v, mode)   kLevelEntries and kCurveEntries of them
  //   noise_row(j), noise_state(j), is_bridged(i)           by entry; whether a state has one
  static constexpr bool kHasNoise = false;

  // Switches, in the order of host/field/field.hpp.
  //   mode, is_floor(k)                    a Vector of the cells held, and the kind of each
  //   levels(t, u), liveness(t, u)         by switch; liveness is 0 in a branch not taken
  //   on_surface()                         by state; not 0 if a surface that is slid on holds it
  //   level_tolerances(t, u, v)            how far the levels move if the states move by v
  //   is_decisive(k)                       the equations jump there, or an event has it
  //   level_rates(t, u, slope)             how fast they change
  //   rate_tolerances(t, u, v)             how far those rates move if the states move by v
  //   enclose_timed(t, level, slope)       Intervals, for the first kTimed
  //   enclose_traced(u, v, level, slope)   the same for the others, from the probes and their
  //   slopes
  static constexpr int kSwitches = 0;
  static constexpr int kTimed = 0;
  static constexpr int kSliders = 0;
  // The affine parts of the traced levels, which are polynomials along a step. Enclosing those and
  // not the states keeps x - y tight where x and y move together.
  //   probes(t, u), probe_changes(v), probe_rates()   their values, linear parts, and slopes in t
  static constexpr int kProbes = 0;
  static constexpr bool kProbesUseTime = false;

  static constexpr int kGuards = 0;   // guards(t, u): signs that a step must not change
  static constexpr int kMargins = 0;  // margins(t, u, v): negative outside a domain widened by v
  static constexpr bool kMayBeSingular = false;  // F may be infinite or 0/0 at a point
  // The parts that may have a peak between the stages of a step, and the rows of F that use them.
  //   inputs(t, u), enclose_inputs(t, u, out), forced_row(j)
  //   enclose_forced(t, u, v, out)   with the states at a point, and the inputs within v
  static constexpr bool kInputsUseStates = false;
  static constexpr int kInputs = 0;
  static constexpr int kForced = 0;

  // From here on, v holds the tolerances of the states.
  static constexpr int kOutputs = 0;  // outputs(t, u, v): what is saved beside the states

  // Events.
  //   event(e)                            an EventKind
  //   conditions(), triggered(j)          for the kTriggers events that have a condition: not 0
  //   where
  //                                       it holds; which event that is
  //   effects(e, t, u, v, values)         computes its share of the kEffects values that events set
  //   fire(e, values, next, later)        puts those into the next state, and `assigned`
  //   assigned                            kAssigned parameters as events set them; NaN before that
  //   update(launch, member, lane)        computes the coefficients anew from those
  //   schedules(launch, assigned, member, lane, out)   the origin, gap and count of each of
  //   kSeries,
  //                                       which depend on `assigned` if kSchedulesMove
  //   first_entry(k)                      of series k. From launch.shared[kTimetable] on, each
  //   entry
  //                                       has its shift and its event.
  //   is_trigger(k), pinned_by(k)         by switch; see host/field/field.hpp
  static constexpr int kEvents = 0;

  // Features; host/field/curves.hpp explains curves, cells and bumps.
  //   features(u)                             from a Vector of the kMeasures
  //   measure(k)                              a Measure
  //   peak(k), area(k), crossing(k), last(k)  a Tracked, for kPeaks, kAreas, kCrossings and kLasts
  //   lasts(t, u, v)                          the expressions whose final values are wanted
  //   cells(t, u, v), is_floor_cell(k)        the modes and then the kCells, at a point
  //   curves(t, u, v, mode)                   the kCurves and then the kBumps, in those cells
  //   curve_tolerances(t, u, v, mode), kCurvesUseTime, kWindows, kTracksWholeRun
  //   curve_changes(v, mode), curve_rates(mode)   as for probes, if kAreCurvesAffine
  //   enclose_bumps(t, u, v, mode, out)           otherwise
  static constexpr int kFeatures = 0;
};

}  // namespace macrostep::kernel
