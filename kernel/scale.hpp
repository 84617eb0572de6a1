#pragma once

#include "launch.hpp"
#include "low_states.hpp"
#include "model.hpp"
#include "tolerance.hpp"

namespace macrostep::kernel {

// The atol of states that have none given: a small fraction of the largest size that each has had.
//
// That is too much for three kinds of state, which show only later: one that starts at 0, with a
// guessed size, and stays far under the guess; one that sinks under its atol and then grows by
// itself; and one that is saved only after it has sunk. Each makes the member run again from its
// start, with a lower atol for those states.
template <class Model, SelfRates kSelfRates>
class OwnScale {
 public:
  using State = typename Model::State;

  static constexpr bool kIsRead = Model::kHasGains || Model::kHasDepthGains;

  MACROSTEP_INLINE const State& atol() const { return atol_; }
  MACROSTEP_INLINE const State& largest() const { return largest_; }
  MACROSTEP_INLINE Real last_h() const { return last_h_; }
  // Whether state i has outgrown the atol that it started with.
  MACROSTEP_INLINE Mask is_resolved(int i) const {
    return largest_[i] > real(kSunk) * first_atol_[i];
  }
  // Whether its atol is for this class to choose, and a lower one could resolve more of it.
  MACROSTEP_INLINE Mask is_own(int i) const { return (largest_[i] > real(0)) & !is_residual(i); }

  // With kIsRead. The atol stays lower for one step, and never goes under the noise.
  MACROSTEP_INLINE Real noise(int i) const { return noise_[i]; }
  MACROSTEP_INLINE void lower(int i, Mask where, Real atol) {
    const Real least = larger(noise_[i], real(kLeastNormal));
    atol_[i] = select(where, smaller(larger(atol, least), atol_[i]), atol_[i]);
  }

  MACROSTEP_INLINE void open(int lane) {
    set(run_, lane, 0);
    set(doubt_, lane, 0);
  }
  // The member's note kDoubt.
  MACROSTEP_INLINE Index doubt(int lane) const { return static_cast<Index>(get(doubt_, lane)); }

  // At the start of each run of a member.
  MACROSTEP_INLINE void start(Mask fresh, const Tolerance<GivenAtol>& given, const State& u,
                              bool is_saved) {
    const Mask is_plain = fresh & !is_rerun();
    const Real guessed = guessed_fraction(given.rtol) * typical_size(u);
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i) {
      const Mask is_given = given.atol[i] > real(0);
      const Real own = larger(select(u[i] == real(0), guessed, real(0)), real(kLeastNormal));
      first_atol_[i] = select(is_plain, select(is_given, given.atol[i], own), first_atol_[i]);
      fraction_[i] = select(is_plain, real(kFraction), fraction_[i]);
      largest_[i] = select(fresh, select(is_given, real(not_a_number()), abs(u[i])), largest_[i]);
      largest_saved_[i] = select(fresh, is_saved ? abs(u[i]) : real(0), largest_saved_[i]);
      is_sunken_[i] = is_sunken_[i] & !fresh;
      if constexpr (kIsRead) noise_[i] = select(fresh, real(0), noise_[i]);
      if constexpr (kSlides) was_held_[i] = was_held_[i] & !fresh;
      atol_[i] = select(fresh, atol_at(i, abs(u[i])), atol_[i]);
    }
    has_sunken_ = has_sunken_ & !fresh;
    last_h_ = select(fresh, real(0), last_h_);
  }

  // No error estimate sees what the rate of growth does of a state that has sunk, or that is at
  // rest while something else drives that rate. So it is sampled instead, and more densely near the
  // end.
  MACROSTEP_INLINE Real longest_step(Real span, Real left) const {
    const Real longest = smaller(real(kSampledSpan) * span,
                                 larger(real(kSampledRest) * left, real(kSampledEnd) * span));
    return Model::kIsDriven ? longest : select(has_sunken_, longest, span);
  }

  MACROSTEP_INLINE void see_saved(Mask where, const State& u) {
    largest_saved_.assign_where(
        where, State::of([&](int i) { return larger(abs(u[i]), largest_saved_[i]); }));
  }

  // Features take the end as seriously as if nothing else were saved, and so do not depend on what
  // is.
  MACROSTEP_INLINE void see_final(Mask where, const State& u) {
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i)
      largest_saved_[i] = select(where & is_too_low(i, abs(u[i])), abs(u[i]), largest_saved_[i]);
  }

  // What an event gives a state is exact, however far that had sunk.
  MACROSTEP_INLINE void see_jump(Mask where, const State& from, const State& to) {
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i) {
      const Mask jumps = where & (to[i] != from[i]);
      is_sunken_[i] = is_sunken_[i] & !jumps;
      largest_[i] = select(jumps, larger(abs(to[i]), largest_[i]), largest_[i]);
      atol_[i] = select(jumps, atol_at(i, abs(to[i])), atol_[i]);
    }
  }

  // Returns the lanes in which a state grows from under its atol, and which must run again.
  MACROSTEP_INLINE Mask follow(const Model& f, const Taken<State>& step, Mask accepted) {
    Mask watched = has_sunken_ | is_rerun();
    State on_surface{};
    if constexpr (kSlides) on_surface = f.on_surface();
    Mask has_guess{};
    Real rate = real(0);
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) {
      const Real size = abs(step.to[i]);
      // What is left of a state that a surface holds at 0 is rounding, and no size of its own.
      const Mask is_residue = (on_surface[i] != real(0)) & (size < first_atol_[i]);
      largest_[i] = select(is_residue, largest_[i], larger(size, largest_[i]));
      atol_[i] = atol_at(i, size);
      const Mask is_low = size < real(kLow * kFraction) * largest_[i];
      if constexpr (kSlides) was_held_[i] = is_low & (was_held_[i] | (on_surface[i] != real(0)));
      watched = watched | is_low;
      has_guess = has_guess | !is_resolved(i);
      watched = watched | swells(i, step);
      rate = larger(step.self_rate[i], rate);
    }
    const Real h = larger(step.h, last_h_);  // both steps met these rates
    last_h_ = select(accepted, step.h, last_h_);
    watched = accepted & (watched | (has_guess & (h * rate > real(kResolvedGrowth))));
    // A copy, so that the step can stay in registers while nothing is watched.
    return any(watched) ? watch(f, Taken<State>(step), h, watched) : watched;
  }

  // Decides which of the lanes whose runs end here run again, and prepares them. `regrows` is what
  // `follow` returned. `attempts` counts the steps of all runs.
  MACROSTEP_INLINE Mask choose_reruns(const Model& f, Real t, Real span, const State& u,
                                      Mask may_rerun, Mask has_failed, Mask regrows,
                                      Real attempts) {
    const Mask gives_up = has_failed & is_rerun();
    const Mask asks = may_rerun & !gives_up & (run_ >= real(0)) & (run_ < real(kMostRuns));
    if (!any(asks | gives_up)) return Mask{};
    const Mask again = lower_atol(f, t, span, u, asks, regrows);
    budget_ = select(again, real(kPatience) * attempts + real(kLeastBudget), budget_);
    run_ = select(gives_up, real(-1), run_ + ones(again));
    doubt_ = select(gives_up, culprit_, select(again, real(0), doubt_));
    return again | gives_up;
  }

  // A rerun that takes too long is given up for the first atol, while there are steps left for
  // that.
  MACROSTEP_INLINE Mask is_over_budget(Real attempts, Real max_steps) const {
    return is_rerun() & (attempts > smaller(budget_, real(0.5) * max_steps));
  }

 private:
  static constexpr int kSize = Model::kStates;
  static constexpr bool kSlides = Model::kSliders > 0;
  // Of a state's largest size: the default rtol then holds down to a millionth of that.
  static constexpr Scalar kFraction = 1e-12;
  // Of that, for a state that is saved too low: it gives one of kNothing five digits.
  static constexpr Scalar kDeeper = 1e-8;
  // Of rtol, for a state that starts at 0; but no more than it is at the default.
  static constexpr Scalar kGuessedShare = 1e-3;
  static constexpr Scalar kMostGuessed = 1e-9;

  // Sizes of a state, in units of its atol.
  static constexpr Scalar kNothing = 1e-3;  // the rounding of its largest size
  static constexpr Scalar kSunk = 1e4;      // fewer than four digits are left
  static constexpr Scalar kEmerged = 1e6;   // the default rtol holds again
  static constexpr Scalar kSmall = 1e9;     // its products with others like it are negligible
  // From here down a state is watched. In float32 noise sets in long before it has sunk.
  static constexpr Scalar kLow = sizeof(Scalar) == 8 ? kSunk : 1e8;

  // h*rate: a longer step than this follows no growth that is under the tolerance.
  static constexpr Scalar kResolvedGrowth = 0.5;
  // In one step. A state that starts at 0 and is fed does not treble once it has started.
  static constexpr Scalar kSwelling = 3;
  // A state that stays sunken for this part of the run so far is not just passing through 0.
  static constexpr Scalar kLingering = 1e-3;
  // The longest step while rates are sampled: a part of the span, or else of the time left, down to
  // a last part of the span. That adds about 25 steps.
  static constexpr Scalar kSampledSpan = 0.05;
  static constexpr Scalar kSampledRest = 0.7;
  static constexpr Scalar kSampledEnd = 0.005;

  // A probe for noise takes three right-hand sides, which is then 1% of the steps' work.
  static constexpr Scalar kStepsBetweenProbes = 32;
  // The weights of an error estimate magnify noise by up to this.
  static constexpr Scalar kNoiseGain = 300;
  // A state this many times its noise is a signal.
  static constexpr Scalar kAboveNoise = 100;

  // Each run may uncover a state that the last one hid; five cover a cascade of that many.
  static constexpr Scalar kMostRuns = 5;
  // A rerun may take this many times the steps so far, and those that a fall to underflow takes.
  static constexpr Scalar kPatience = 100;
  static constexpr Scalar kLeastBudget = 50000;

  MACROSTEP_INLINE Mask is_rerun() const { return run_ > real(0); }

  // Of the sizes that the states start with, or 1 if all are 0.
  static MACROSTEP_INLINE Real typical_size(const State& u) {
    Real least = real(infinity());
    Real most = real(0);
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i) {
      least = select(u[i] != real(0), smaller(abs(u[i]), least), least);
      most = larger(abs(u[i]), most);
    }
    return select(most > real(0), sqrt(least) * sqrt(most), real(1));
  }
  static MACROSTEP_INLINE Real guessed_fraction(Real rtol) {
    return larger(smaller(real(kGuessedShare) * rtol, real(kMostGuessed)), real(kFraction));
  }

  // A guessed atol serves a state on its way up. One that has outgrown it does not fall under it.
  MACROSTEP_INLINE Real atol_at(int i, Real size) const {
    const Mask falls = is_resolved(i) & (size + size < largest_[i]);
    return larger(fraction_[i] * largest_[i], select(falls, real(kLeastNormal), first_atol_[i]));
  }

  // What counts as small in each state.
  MACROSTEP_INLINE State small() const {
    return State::of([&](int i) {
      return select(is_resolved(i), real(kSmall * kFraction) * largest_[i],
                    real(kSunk) * first_atol_[i]);
    });
  }
  MACROSTEP_INLINE Mask is_unresolved(int i) const {
    return (largest_[i] > real(0)) & !is_resolved(i);
  }
  // Whether a state that its guessed atol hides has grown too much in one step, which the diagonal
  // does not foretell where it grows through other states.
  MACROSTEP_INLINE Mask swells(int i, const Taken<State>& step) const {
    if constexpr (kSelfRates != SelfRates::diagonal) return Mask{};
    const Real before = abs(step.from[i]);
    return (before > real(0)) & (before < first_atol_[i]) &
           (abs(step.to[i]) > real(kSwelling) * before) & (abs(step.to[i]) == largest_[i]);
  }
  MACROSTEP_INLINE Mask is_too_low(int i, Real size) const {
    return (size < real(kSunk * kFraction) * largest_[i]) &
           (size > real(kNothing * kFraction) * largest_[i]);
  }
  MACROSTEP_INLINE Mask is_saved_too_low(int i) const {
    return is_resolved(i) & (fraction_[i] == real(kFraction)) & is_too_low(i, largest_saved_[i]) &
           !is_residual(i);
  }
  // What a surface leaves of a state is rounding: no lower atol resolves it, and nothing grows of
  // it.
  MACROSTEP_INLINE Mask is_residual(int i) const { return kSlides ? was_held_[i] : Mask{}; }

  MACROSTEP_STAGE Mask watch(const Model& f, const Taken<State>& step, Real h, Mask watched) {
    allow_for_noise(f, step, watched);
    return blame(find_grower(f, step, h, watched));
  }

  // No step can meet an atol under a state's rounding noise.
  MACROSTEP_INLINE void allow_for_noise(const Model& f, const Taken<State>& step, Mask watched) {
    const Real probes = step.count * real(1 / kStepsBetweenProbes);
    const Mask is_due = watched & (probes == floor(probes));
    if (!any(is_due)) return;
    const State noise = rounding_noise(f, step.t, step.h, step.to, small());
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i) {
      // An error estimate magnifies the noise, which is allowed for up to a few ulps of the state.
      const Real least = finite_or_zero(noise[i] / largest_[i]);
      const Real allowed = larger(least, smaller(real(kNoiseGain) * least, real(8 * kEpsilon)));
      fraction_[i] = select(is_due, larger(allowed, fraction_[i]), fraction_[i]);
      if constexpr (kIsRead) noise_[i] = select(is_due, allowed * largest_[i], noise_[i]);
    }
  }

  // Returns 1 + a state that grows by itself from where it was not resolved, or 0.
  MACROSTEP_INLINE Real find_grower(const Model& f, const Taken<State>& step, Real h,
                                    Mask watched) {
    Real grower = real(0);
    Real emerger = real(0);
    Real pace = real(0);
    has_sunken_ = Mask{};
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i) {
      const Real size = abs(step.to[i]);
      const Real change = abs(step.to[i] - step.from[i]);
      const Real fraction = smaller(fraction_[i], real(kFraction));  // but for noise
      const Real sunk = real(kSunk) * larger(fraction * largest_[i], real(kLeastNormal));
      // A state that only passes through 0 is too fast for this.
      const Mask lingers = real(kLingering) * change * step.elapsed < sunk * step.h;
      const Mask sinks = watched & is_resolved(i) & (size < sunk) & lingers;
      const Mask emerges = watched & is_sunken_[i] & (size > real(kEmerged / kSunk) * sunk);
      is_sunken_[i] = (is_sunken_[i] | sinks) & !emerges & !(watched & is_residual(i));
      has_sunken_ = has_sunken_ | is_sunken_[i];
      const Mask grows = watched & (h * step.self_rate[i] > real(kResolvedGrowth));
      grower = select(grows & (is_sunken_[i] | is_unresolved(i)), real(i + 1), grower);
      const Mask rises = emerges | (watched & swells(i, step));
      emerger = select(rises, real(i + 1), emerger);
      pace = select(rises, change * rough_reciprocal(size), pace);
    }
    if (!any(emerger > real(0))) return grower;
    return select((emerger > real(0)) & !is_fed(f, step, small(), pace), emerger, grower);
  }

  // Returns the lanes that another run can help. It cannot help a state that has underflowed.
  MACROSTEP_INLINE Mask blame(Real grower) {
    const Mask regrows = (grower > real(0)) & (run_ >= real(0)) & (doubt_ == real(0));
    if (!any(regrows)) return regrows;
    Mask is_lost = run_ >= real(kMostRuns);
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i)
      is_lost = is_lost | ((grower == real(i + 1)) & (fraction_[i] == real(0)) & is_resolved(i));
    culprit_ = select(regrows, grower, culprit_);
    doubt_ = select(regrows & is_lost, grower, doubt_);
    return regrows & !is_lost;
  }

  // Returns the lanes in which it has lowered any.
  MACROSTEP_STAGE Mask lower_atol(const Model& f, Real t, Real span, const State& u, Mask where,
                                  Mask regrows) {
    Mask has_cause = regrows;
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i) has_cause = has_cause | is_unresolved(i) | is_saved_too_low(i);
    where = where & has_cause;
    if (!any(where)) return where;

    const State low = small();
    const State noise = rounding_noise(f, t, span, u, low);
    Mask lowered = where & regrows;
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i) {
      const Mask is_unseen = where & !regrows & is_saved_too_low(i) & (noise[i] == real(0));
      const Mask is_tiny = where & is_unresolved(i) &
                           (largest_[i] > real(kLeastNormal / kFraction)) &
                           (largest_[i] > real(kAboveNoise) * noise[i]);
      const Mask deepens = where & regrows & ((abs(u[i]) < low[i]) | (culprit_ == real(i + 1)));
      first_atol_[i] = select(is_tiny, real(kFraction) * largest_[i], first_atol_[i]);
      fraction_[i] =
          select(deepens, real(0), select(is_unseen, real(kDeeper * kFraction), fraction_[i]));
      culprit_ = select((is_tiny | is_unseen) & !regrows, real(i + 1), culprit_);
      lowered = lowered | is_tiny | is_unseen;
    }
    return lowered;
  }

  State atol_;
  State first_atol_;  // given, or guessed for a state that starts at 0
  State fraction_;    // of `largest_`; 0 for a state that is followed to any depth
  State largest_;     // NaN for a state with a given atol, which nothing here then touches
  State largest_saved_;
  IfUsed<kIsRead, State> noise_;  // as last probed
  Mask is_sunken_[kSize];
  Mask was_held_[kSlides ? kSize : 1];  // by a surface, and has been low since
  Mask has_sunken_;
  Real last_h_;
  Real run_;  // counts from 0; -1 in the last, after a rerun has failed
  Real budget_;
  Real culprit_;  // 1 + the state for which the member runs again
  Real doubt_;
};

}  // namespace macrostep::kernel
