#pragma once

#include "events.hpp"
#include "tolerance.hpp"

namespace macrostep::kernel {

// Shows the line between the ends of each fixed step to a model's events and features.
template <class Model>
class ChordWatch {
 public:
  using State = typename Model::State;

  Clock clock;

  static MACROSTEP_INLINE Tolerance<NoAtol> tolerance() {
    return {real(static_cast<Scalar>(fixed_step_rtol(sizeof(Scalar))))};
  }

  // For a member that is set up. False if its schedule is not valid.
  MACROSTEP_INLINE bool open(const Launch& launch, Model& f, Index member, int lane,
                             const State& u) {
    const Mask fresh = only(lane);
    set(outcome_, lane, kPending);
    if constexpr (kFeatures) features_.start(fresh);
    if constexpr (kEvents) {
      f.bind_shared(launch);
      set(theta_, lane, static_cast<Scalar>(not_a_number()));
      if constexpr (kSwitches) {
        switches_.forget(f, fresh);
        switches_.settle(f, {fresh, real(launch.start)}, u, tolerance().units(u));
      }
      events_.start(f, fresh);
      return events_.open(launch, f, member, lane);
    }
    return true;
  }

  // Sees a step of h. Where a switch comes within it, `to` moves back there; true if any does.
  MACROSTEP_INLINE bool follow(const Launch& launch, const Model& f, Real h, const State& from,
                               State& to) {
    Stride stride{clock, real(launch.start) + clock.high, h, real(1)};
    const Chord<Model::kStates> chord{from, to - from};
    const Mask moves = begin(h, from, to);
    Mask is_cut{};
    if constexpr (kSwitches) {
      stride.reach = search(cut_, f, stride.t, h, chord, moves, nullptr);
      is_cut = cut_.happens;
      theta_ = select(is_cut, stride.reach, real(not_a_number()));
      to.assign_where(is_cut, chord.at(stride.reach));
    }
    if constexpr (kFeatures) show_chord(launch, f, stride, chord, to, moves);
    clock.add(h);
    return any(is_cut);
  }

  // The fraction of the last step before its cut, or NaN.
  MACROSTEP_INLINE double cut_at(int lane) const { return get(theta_, lane); }
  MACROSTEP_INLINE double next_instant(int lane) const { return events_.next().of_lane(lane); }
  // kPending, unless the member is to end.
  MACROSTEP_INLINE Outcome outcome(int lane) const {
    return static_cast<Outcome>(static_cast<int>(get(outcome_, lane)));
  }

  // For the lanes at the end of an interval, whose clocks are set to that.
  MACROSTEP_INLINE void pass_instant(const Launch& launch, Model& f, Mask where, State& u,
                                     const Record<Model> (&records)[kLanes],
                                     Mask is_rough = Mask{}) {
    where = where & (outcome_ == real(kPending)) & is_finite(u.size());
    if (!any(where)) return;
    const Mask is_scheduled = where & (clock.until(events_.next()) <= clock.rounding(launch.start));
    Instant<Model> now{{}, is_scheduled, clock, size_, is_rough};
    if constexpr (kSwitches) now.cut = cut_;
    now.cut.happens = where;
    now.cut.t = real(launch.start) + clock.high;
    const auto firing =
        events_.happen(launch, f, switches_, features_, now, tolerance(), u, records);
    outcome_ = select(where, firing.outcome, outcome_);
  }

  MACROSTEP_INLINE Vector<Model::kFeatures> conclude(const Launch& launch, const Model& f,
                                                     double elapsed, const State& u) const {
    return features_.conclude(launch, f, Clock::at(Number::of(elapsed)), u, tolerance());
  }

 protected:
  static constexpr bool kFeatures = Model::kFeatures > 0;
  static constexpr bool kEvents = Model::kEvents > 0;
  static constexpr bool kSwitches = Model::kSwitches > 0;

  // Returns the lanes whose step is to be watched.
  MACROSTEP_INLINE Mask begin(Real h, const State& from, const State& to) {
    if constexpr (kEvents)
      size_ = State::of([&](int i) { return larger(abs(from[i]), abs(to[i])); });
    return (h > real(0)) & (outcome_ == real(kPending)) & is_finite(to.size());
  }

  template <class Cut>
  MACROSTEP_INLINE Real search(Cut& cut, const Model& f, Real t, Real h,
                               const Chord<Model::kStates>& chord, Mask where,
                               const Vector<Model::kSwitches>* ignored) {
    return switches_.find_along(cut, f, t, h, {chord.start, chord.rise, {}}, tolerance(), where,
                                ignored);
  }

  MACROSTEP_INLINE void show_chord(const Launch& launch, const Model& f, const Stride& stride,
                                   const Chord<Model::kStates>& chord, const State& end,
                                   Mask where) {
    const Mask gave_up = features_.follow(launch, f, stride, chord, tolerance(), end, where);
    outcome_ = select(gave_up, real(kMaxSteps), outcome_);
  }

  IfUsed<kFeatures, Features<Model>> features_;
  IfUsed<kEvents, Events<Model>> events_;
  IfUsed<kSwitches, Switches<Model>> switches_;
  // Of the last step.
  IfUsed<kSwitches, typename Switches<Model>::Cut> cut_;
  IfUsed<kEvents, State> size_;
  IfUsed<kEvents, Real> theta_;
  Real outcome_;
};

}  // namespace macrostep::kernel
