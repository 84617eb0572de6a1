#pragma once

#include "vector.hpp"

namespace macrostep::kernel {

// Where each event stands within one instant, by lane. Of many events, only those that some lane
// has a use for are listed, so an instant costs no more for the others.
template <int kEvents>
class PendingEvents {
 public:
  static constexpr Scalar kHasFired = -1;
  static constexpr Scalar kIsDue = 1;
  static constexpr Scalar kIsNoted = 2;  // it is due, and has taken its values

  MACROSTEP_INLINE PendingEvents() {
    for_each([](int /*e*/, Real& stand) { stand = real(0); });
  }

  // Calls `visit(e, stand)` in the events' order.
  template <class Visit>
  MACROSTEP_INLINE void for_each(Visit visit) {
    if constexpr (kIsSparse) {
      for (int i = 0; i < count_; ++i) visit(events_[i], stands_[i]);
    } else {
      MACROSTEP_EACH
      for (int e = 0; e < kEvents; ++e) visit(e, stands_[e]);
    }
  }

  // Calls `visit(stand)`. A short list is not indexed by e, so that a GPU keeps it in registers.
  template <class Visit>
  MACROSTEP_INLINE void with(int e, Visit visit) {
    if constexpr (kIsSparse) enlist(e);
    for_each([&](int other, Real& stand) {
      if (other == e) visit(stand);
    });
  }

  MACROSTEP_INLINE void add(int e, Mask where) {
    if (!kIsSparse || any(where))
      with(e, [&](Real& stand) { stand = select(where, real(kIsDue), stand); });
  }

  MACROSTEP_INLINE Mask has_any() {
    Mask is_any{};
    for_each([&](int /*e*/, Real stand) { is_any = is_any | (stand > real(0)); });
    return is_any;
  }

  // The first event after e that may be due, or kEvents.
  MACROSTEP_INLINE int after(int e) const {
    if constexpr (!kIsSparse) return e + 1;
    int i = 0;
    while (i < count_ && events_[i] <= e) ++i;
    return i < count_ ? events_[i] : kEvents;
  }

 private:
  static constexpr bool kIsSparse = kEvents > 16;

  MACROSTEP_INLINE void enlist(int e) {
    if (after(e - 1) == e) return;
    int i = count_++;
    for (; i > 0 && events_[i - 1] > e; --i) {
      events_[i] = events_[i - 1];
      stands_[i] = stands_[i - 1];
    }
    events_[i] = e;
    stands_[i] = real(0);
  }

  int count_ = 0;
  int events_[kIsSparse ? kEvents : 1];
  Real stands_[kEvents];
};

}  // namespace macrostep::kernel
