#include "reference/system.hpp"

#include <algorithm>
#include <cmath>

#include "expr/derivative.hpp"
#include "expr/tighten.hpp"

namespace macrostep {

bool all_finite(const StateVector& u) {
  return std::all_of(u.begin(), u.end(), [](double x) { return std::isfinite(x); });
}

System::System(Field field, const Model& model)
    : model_(model),
      field_(std::make_unique<Field>(std::move(field))),
      assigned_(std::make_unique<Assigned>(Assigned{std::vector<double>(model.assigned, NAN)})),
      shared_(model.shared),
      modes_(field_->switches.size(), NAN),
      initial_(field_->graph, model.initial, shared_),
      rhs_(field_->graph, field_->rhs, shared_),
      amplitudes_(field_->graph, field_->amplitudes, shared_),
      tangent_(field_->graph, tangent(field_->graph, field_->rhs, SteepSlopes::zeroed), shared_) {
  for (Tape* tape : {&rhs_, &amplitudes_, &tangent_}) {
    tape->bind_modes(modes_.data());
    tape->bind_assigned(assigned());
  }
}

void System::assign(std::size_t parameter, double value) {
  assigned_->values[parameter] = value;
  ++assigned_->changes;
}

void System::clear_assigned() {
  for (std::size_t j = 0; j < model_.assigned; ++j) assign(j, NAN);
}

void System::set_member(std::span<const double> varied, double nudge) {
  nudge_ = nudge;
  clear_assigned();
  varied_.assign(varied.begin(), varied.end());
  std::fill(modes_.begin(), modes_.end(), NAN);
  for (Tape* tape : {&initial_, &rhs_, &amplitudes_, &tangent_}) tape->set_member(varied);
}

StateVector System::initial() const {
  StateVector u(size());
  initial_.copy_to(u.data());
  for (std::size_t i = 0; nudge_ != 0 && i < u.size(); ++i)
    u[i] *= 1 + nudge_ * std::cos(static_cast<double>(i));
  return u;
}

bool System::slope(double t, const double* u, double* out) {
  rhs_.evaluate(t, u);
  rhs_.copy_to(out);
  if (modes_.empty() || std::all_of(out, out + size(), [](double x) { return std::isfinite(x); }))
    return true;
  const std::vector<double> free(modes_.size(), NAN);
  rhs_.bind_modes(free.data());
  rhs_.evaluate(t, u);
  rhs_.bind_modes(modes_.data());
  rhs_.copy_to(out);
  return false;
}

StateVector System::slope_at(double t, const StateVector& u) {
  StateVector out(u.size());
  slope(t, u.data(), out.data());
  return out;
}

bool System::is_regular(double t, const StateVector& u) {
  StateVector slope(size());
  rhs_.evaluate(t, u.data());
  rhs_.copy_to(slope.data());
  return all_finite(slope);
}

StateVector System::amplitudes(double t, const StateVector& u) {
  StateVector b(amplitudes_.size());
  amplitudes_.evaluate(t, u.data());
  amplitudes_.copy_to(b.data());
  return b;
}

void System::jacobian_column(double t, const double* u, std::size_t column, double* out) {
  StateVector direction(size());
  direction[column] = 1;
  jacobian_times(t, u, direction.data(), out);
}

void System::jacobian_times(double t, const double* u, const double* direction, double* out) {
  tangent_.evaluate(t, u, direction);
  for (std::size_t row = 0; row < size(); ++row) {
    // A held branch may be undefined beyond its switch, and CVODE needs only a rough Jacobian.
    out[row] = modes_.empty() || std::isfinite(tangent_[row]) ? tangent_[row] : 0;
  }
}

void System::jacobian(double t, const double* u, double* out) {
  for (std::size_t column = 0; column < size(); ++column)
    jacobian_column(t, u, column, out + column * size());
}

Tape System::tape(std::span<const NodeId> roots) const {
  Tape tape(field_->graph, roots, shared_);
  tape.bind_modes(modes_.data());
  tape.bind_assigned(assigned());
  tape.set_member(varied_);
  return tape;
}

IntervalTape System::interval_tape(NodeId root) const {
  IntervalTape tape(field_->graph, tighten(field_->graph, {&root, 1})[0], shared_, size());
  tape.bind_assigned(assigned());
  tape.set_member(varied_);
  return tape;
}

Box System::box(Box states, Span time) const {
  states.resize(size());
  states.push_back(time);
  for (const double mode : modes_) states.push_back({mode, mode});
  return states;
}

}  // namespace macrostep
