#pragma once

#include "functions.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// The LU factors of shift*I - J by loops over a Pattern, for models whose factorisation is too
// long to compile as straight-line code. Rows and columns are in elimination order:
//   state(row)                   the state of a row
//   row_start, column, diagonal  compressed rows of L + U, fill included
//   color(state)                 states of one colour share no row of J
//   color_start, slot, source    by colour, where each entry of J goes and its row of J
template <class Pattern>
class SparseLu {
 public:
  static constexpr int kSize = Pattern::kSize;
  using State = Vector<kSize>;

  // One of these two comes before `factor`. `times_jacobian(v)` is J*v.
  template <class Product>
  MACROSTEP_INLINE void assemble(Product times_jacobian) {
    cleared();
    MACROSTEP_NO_UNROLL
    for (int color = 0; color < Pattern::kColors; ++color) {
      const State columns = times_jacobian(
          State::of([&](int i) { return real(Pattern::color(i) == color ? -1 : 0); }));
      for (int e = Pattern::color_start(color); e < Pattern::color_start(color + 1); ++e) {
        entries_[Pattern::slot(e)] = columns[Pattern::source(e)];
      }
    }
  }

  // The entries, for the caller to put those of -J into.
  MACROSTEP_INLINE Components<Pattern::kEntries>& cleared() {
    MACROSTEP_NO_UNROLL
    for (int e = 0; e < Pattern::kEntries; ++e) entries_[e] = real(0);
    return entries_;
  }

  // Returns the sum over the pivots of (shift/pivot)^2, and leaves `self_rate` and `cancellation`
  // as model.hpp describes them.
  MACROSTEP_INLINE Real factor(Real shift, State& self_rate, Real& cancellation) {
    cancellation = real(0);
    Real growth = real(0);
    State row_values;
    for (int row = 0; row < kSize; ++row) {
      const int diagonal = Pattern::diagonal(row);
      for (int e = start(row); e < start(row + 1); ++e) row_values[column(e)] = entries_[e];
      row_values[row] = row_values[row] + shift;
      for (int e = start(row); e < diagonal; ++e) {
        const int above = column(e);
        const Real multiple = row_values[above] * entries_[Pattern::diagonal(above)];
        row_values[above] = multiple;
        for (int g = Pattern::diagonal(above) + 1; g < start(above + 1); ++g) {
          row_values[column(g)] = row_values[column(g)] - multiple * entries_[g];
        }
      }
      self_rate[Pattern::state(row)] = larger(-entries_[diagonal], shift - row_values[row]);
      row_values[row] = invert_pivot(row_values[row]);
      cancellation = cancellation + abs(entries_[diagonal] * row_values[row]);
      growth = growth + (shift * row_values[row]) * (shift * row_values[row]);
      for (int e = start(row); e < start(row + 1); ++e) entries_[e] = row_values[column(e)];
    }
    return growth;
  }

  MACROSTEP_INLINE State solve(const State& side) const {
    State x;
    State solution;
    for (int row = 0; row < kSize; ++row) {
      x[row] = less_products(side[Pattern::state(row)], start(row), Pattern::diagonal(row), x);
    }
    for (int row = kSize - 1; row >= 0; --row) {
      const int diagonal = Pattern::diagonal(row);
      x[row] = less_products(x[row], diagonal + 1, start(row + 1), x) * entries_[diagonal];
      solution[Pattern::state(row)] = x[row];
    }
    return solution;
  }

 private:
  static MACROSTEP_INLINE int start(int row) { return Pattern::row_start(row); }
  static MACROSTEP_INLINE int column(int entry) { return Pattern::column(entry); }

  MACROSTEP_INLINE Real less_products(Real sum, int first, int last, const State& x) const {
    for (int e = first; e < last; ++e) sum = sum - entries_[e] * x[column(e)];
    return sum;
  }

  Components<Pattern::kEntries> entries_;  // the diagonal holds the pivots' reciprocals
};

}  // namespace macrostep::kernel
