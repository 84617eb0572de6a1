#pragma once

#include <memory>
#include <span>
#include <vector>

#include "field/field.hpp"
#include "study/problem.hpp"

namespace macrostep {

using StateVector = std::vector<double>;

bool all_finite(const StateVector& u);

/// An interpreted system u' = F(t, u) with its exact Jacobian, for one member at a time.
class System {
 public:
  /// The field's graph extends the model's.
  System(Field field, const Model& model);
  /// With the model's piecewise field.
  explicit System(const Model& model) : System(field_of(model, true), model) {}

  std::size_t size() const { return rhs_.size(); }
  /// A nudge moves each initial value by up to that part of itself, to see what rounding does.
  void set_member(std::span<const double> varied, double nudge = 0);
  StateVector initial() const;

  /// On the branches of `modes`; but where those are undefined, on the ones that the levels choose.
  /// False in that case.
  bool slope(double t, const double* u, double* out);
  StateVector slope_at(double t, const StateVector& u);
  /// Whether the slope on the branches of `modes` is finite.
  bool is_regular(double t, const StateVector& u);
  /// Of the noise, by state; empty if there is none.
  StateVector amplitudes(double t, const StateVector& u);
  /// Writes the product of the Jacobian with `direction`.
  void jacobian_times(double t, const double* u, const double* direction, double* out);
  /// Writes the n-by-n Jacobian, a column after another.
  void jacobian(double t, const double* u, double* out);
  void jacobian_column(double t, const double* u, std::size_t column, double* out);

  const Model& model() const { return model_; }
  /// As an event does; every tape of the system follows.
  void assign(std::size_t parameter, double value);
  void clear_assigned();
  const Assigned* assigned() const { return assigned_.get(); }

  const Field& field() const { return *field_; }
  /// By switch; all NaN for a new member.
  std::span<double> modes() { return modes_; }
  /// Of expressions of the field, for the current member and whatever modes are held.
  Tape tape(std::span<const NodeId> roots) const;
  IntervalTape interval_tape(NodeId root) const;
  /// For an interval tape, with these states and this time.
  Box box(Box states, Span time) const;

 private:
  const Model& model_;
  std::unique_ptr<Field> field_;
  std::unique_ptr<Assigned> assigned_;
  std::span<const double> shared_;
  std::vector<double> varied_;
  std::vector<double> modes_;
  Tape initial_;
  Tape rhs_;
  Tape amplitudes_;
  Tape tangent_;
  double nudge_ = 0;
};

}  // namespace macrostep
