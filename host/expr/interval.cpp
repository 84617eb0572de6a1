#include "expr/interval.hpp"

#include <mpfi.h>
#include <cstdio>  // before MPFI, which needs FILE

#include <algorithm>
#include <cmath>
#include <map>

#include "expr/functions.hpp"
#include "expr/tape.hpp"

namespace macrostep {

// Owns an MPFI interval.
class Interval {
 public:
  Interval() { mpfi_init2(value_, kBits); }
  Interval(const Interval&) = delete;
  Interval& operator=(const Interval&) = delete;
  ~Interval() { mpfi_clear(value_); }

  operator mpfi_ptr() { return value_; }  // NOLINT(google-explicit-constructor)

  void set(double low, double high) { mpfi_interv_d(value_, low, high); }
  void set_undefined() { mpfi_set_d(value_, std::numeric_limits<double>::quiet_NaN()); }
  bool is_undefined() const { return mpfi_nan_p(value_) != 0; }
  double low() const { return mpfr_get_d(&value_->left, MPFR_RNDD); }
  double high() const { return mpfr_get_d(&value_->right, MPFR_RNDU); }

 private:
  static constexpr mpfr_prec_t kBits = 63;

  mpfi_t value_;
};

namespace {

using Unary = int (*)(mpfi_ptr, mpfi_srcptr);

// A function that is missing here has no enclosure, and so no finite bound.
Unary unary_function(std::string_view name) {
  static const std::map<std::string_view, Unary> kFunctions{
      {"sin", mpfi_sin},     {"cos", mpfi_cos},     {"tan", mpfi_tan},     {"asin", mpfi_asin},
      {"acos", mpfi_acos},   {"atan", mpfi_atan},   {"sinh", mpfi_sinh},   {"cosh", mpfi_cosh},
      {"tanh", mpfi_tanh},   {"exp", mpfi_exp},     {"expm1", mpfi_expm1}, {"log", mpfi_log},
      {"log1p", mpfi_log1p}, {"log10", mpfi_log10}, {"sqrt", mpfi_sqrt},   {"abs", mpfi_abs}};
  const auto found = kFunctions.find(name);
  return found == kFunctions.end() ? nullptr : found->second;
}

void divide(Interval& out, Interval& a, Interval& b) {
  mpfi_has_zero(b) != 0 ? out.set_undefined() : void(mpfi_div(out, a, b));
}

// For the functions that MPFI lacks: from the values at two points, widened by their rounding.
void around(Interval& out, double low, double high) {
  constexpr double kError = 1e-13;
  out.set(low - kError * std::abs(low), high + kError * std::abs(high));
}

// sinc and its slope are at most 1 in size, and so are their slopes, which fall as 1/|x|.
void by_slope(Interval& out, const Function& function, const Interval& a) {
  const double radius = (a.high() - a.low()) / 2;
  const double middle = function.evaluate(a.low() + radius, 0);
  const double nearest = std::max({a.low(), -a.high(), 0.0});
  const double spread = radius * std::min(0.5, 2 / nearest);
  around(out, std::fmax(middle - spread, -1), std::fmin(middle + spread, 1));
}

void power(Interval& out, Interval& base, Interval& exponent) {
  const double n = exponent.low();
  if (n != exponent.high() || n != std::trunc(n) || std::abs(n) > 1024) {
    mpfi_log(out, base);
    mpfi_mul(out, out, exponent);
    mpfi_exp(out, out);
    return;
  }
  Interval square;
  mpfi_set(square, base);
  out.set(1, 1);
  for (auto bits = static_cast<unsigned>(std::abs(n)); bits != 0; bits >>= 1U) {
    if ((bits & 1U) != 0) mpfi_mul(out, out, square);
    mpfi_sqr(square, square);
  }
  if (n < 0) mpfi_inv(out, out);
}

// min, max, sign, floor and the comparisons depend on the order of their arguments alone, so their
// extremes are at the corners, or where the arguments meet.
void by_corners(Interval& out, const Function& function, const Interval& a, const Interval& b) {
  const double meeting = std::clamp(b.low(), a.low(), a.high());
  double low = function.evaluate(meeting, std::clamp(meeting, b.low(), b.high()));
  double high = low;
  for (const double x : {a.low(), a.high()}) {
    for (const double y : {b.low(), b.high()}) {
      low = std::min(low, function.evaluate(x, y));
      high = std::max(high, function.evaluate(x, y));
    }
  }
  out.set(low, high);
}

}  // namespace

class IntervalTape::Machine {
 public:
  Machine(const Graph& graph, NodeId root, std::span<const double> shared, std::size_t states)
      : Machine(
            graph,
            graph.schedule({&root, 1}, [&](NodeId id) { return !graph.depends(id, kOnMotion); }),
            shared, states) {}

  void bind_assigned(const Assigned* assigned) { constants_.bind_assigned(assigned); }

  void set_member(std::span<const double> varied) {
    constants_.set_member(varied);
    load_constants();
  }

  void load_constants() {
    for (std::size_t i = 0; i < constant_slots_.size(); ++i)
      mpfi_set_d(values_[constant_slots_[i]], constants_[i]);
  }

  Span evaluate(const Box& box) {
    if (constants_.refresh()) load_constants();
    may_jump = false;
    for (const auto& [node, slot] : program_) {
      if (node.arity == 0) {
        values_[slot].set(box[node.index].low, box[node.index].high);
      } else {
        compute(node, values_[slot]);
      }
    }
    const Interval& result = values_.back();
    return result.is_undefined() ? Span{-kInfinity, kInfinity} : Span{result.low(), result.high()};
  }

  std::size_t size() const { return program_.size() + 1; }

  std::vector<std::size_t> sides;
  bool may_jump = false;

 private:
  // The parts that do not move are numbers, as they are in the run.
  Machine(const Graph& graph, const std::vector<NodeId>& order, std::span<const double> shared,
          std::size_t states)
      : constants_(graph, still_nodes(graph, order), shared), values_(order.size()) {
    std::map<NodeId, std::uint32_t> slots;
    for (const NodeId id : order) {
      const std::uint32_t slot = slots.emplace(id, slots.size()).first->second;
      if (!graph.depends(id, kOnMotion)) {
        constant_slots_.push_back(slot);
        continue;
      }
      Node node = graph[id];
      for (std::size_t i = 0; i < node.arity; ++i) node.args[i] = slots.at(node.args[i]);
      if (node.op == Op::time) node.index = states;
      if (node.op == Op::mode) node.index += states + 1;
      if (node.arity == 0) sides.push_back(node.index);
      program_.emplace_back(node, slot);
    }
  }

  static std::vector<NodeId> still_nodes(const Graph& graph, std::vector<NodeId> order) {
    std::erase_if(order, [&](NodeId id) { return graph.depends(id, kOnMotion); });
    return order;
  }

  void compute(const Node& node, Interval& out) {
    Interval& a = values_[node.args[0]];
    Interval& b = values_[node.args[node.arity > 1 ? 1 : 0]];
    if (node.op == Op::call && functions()[node.index].name == "held")
      return void(mpfi_set(out, a.is_undefined() ? b : a));
    if (a.is_undefined() || (node.op != Op::choose && b.is_undefined())) return out.set_undefined();
    switch (node.op) {
      case Op::negate:
        return void(mpfi_neg(out, a));
      case Op::add:
        return void(mpfi_add(out, a, b));
      case Op::subtract:
        return void(mpfi_sub(out, a, b));
      case Op::multiply:
        return void(&a == &b ? mpfi_sqr(out, a) : mpfi_mul(out, a, b));
      case Op::divide:
        return divide(out, a, b);
      case Op::choose:
        return choose(out, a, b, values_[node.args[2]]);
      default:
        return call(out, functions()[node.index], a, b);
    }
  }

  void choose(Interval& out, Interval& condition, Interval& if_true, Interval& if_false) {
    if (mpfi_has_zero(condition) == 0) return void(mpfi_set(out, if_true));
    if (mpfi_is_zero(condition) != 0) return void(mpfi_set(out, if_false));
    may_jump = true;
    if (if_true.is_undefined() || if_false.is_undefined()) return out.set_undefined();
    mpfi_union(out, if_true, if_false);
  }

  void call(Interval& out, const Function& function, Interval& a, Interval& b) {
    const Unary unary = unary_function(function.name);
    const bool is_periodic =
        function.name == "sin" || function.name == "cos" || function.name == "tan";
    if (is_periodic && !(a.high() - a.low() < 7)) {  // MPFI is slow to reduce a vast argument
      function.name == "tan" ? out.set_undefined() : out.set(-1, 1);
    } else if (unary != nullptr) {
      unary(out, a);
    } else if (function.name == "pow") {
      power(out, a, b);
    } else if (function.name == "atan2") {
      const bool meets_cut = mpfi_has_zero(a) != 0 && b.low() <= 0;
      may_jump = may_jump || meets_cut;
      meets_cut ? out.set(-3.1415926536, 3.1415926536) : void(mpfi_atan2(out, a, b));
    } else if (function.is(kJumps) || function.name == "min" || function.name == "max") {
      by_corners(out, function, a, b);
      may_jump = may_jump || (function.is(kJumps) && out.low() != out.high());
    } else if (function.is(kRises)) {
      around(out, function.evaluate(a.low(), 0), function.evaluate(a.high(), 0));
    } else if (function.name.starts_with("sinc")) {
      by_slope(out, function, a);
    } else if (function.name == "quotient") {
      divide(out, a, b);
    } else if (function.name == "finite_or_zero") {
      mpfi_set(out, a);
    } else if (function.name == "rounding") {
      out.set(0, function.evaluate(std::max(-a.low(), a.high()), 0));
    } else {
      out.set_undefined();
    }
  }

  Tape constants_;
  std::vector<std::uint32_t> constant_slots_;
  std::vector<std::pair<Node, std::uint32_t>> program_;
  std::vector<Interval> values_;
};

IntervalTape::IntervalTape(const Graph& graph, NodeId root, std::span<const double> shared,
                           std::size_t states)
    : machine_(std::make_unique<Machine>(graph, root, shared, states)) {}
IntervalTape::IntervalTape(IntervalTape&&) noexcept = default;
IntervalTape::~IntervalTape() = default;

void IntervalTape::bind_assigned(const Assigned* assigned) { machine_->bind_assigned(assigned); }
void IntervalTape::set_member(std::span<const double> varied) { machine_->set_member(varied); }
Span IntervalTape::evaluate(const Box& box) { return machine_->evaluate(box); }
bool IntervalTape::may_jump() const { return machine_->may_jump; }
const std::vector<std::size_t>& IntervalTape::sides() const { return machine_->sides; }
std::size_t IntervalTape::size() const { return machine_->size(); }

}  // namespace macrostep
