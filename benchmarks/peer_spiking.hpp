#pragma once

#include <array>
#include <boost/math/tools/toms748_solve.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/rosenbrock4_dense_output.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <cmath>
#include <cstdint>

// workloads/spiking.toml by Boost.odeint, with each spike found on the dense output.
namespace peers {

struct Spiking {
  static constexpr std::array<double, 2> kInitial{-65, -13};
  static constexpr double kEnd = 1000;
  static constexpr double kPeak = 30;
  double p;

  template <class State>
  void operator()(const State& u, State& out, double /*t*/) const {
    out[0] = (0.04 * u[0] + 5) * u[0] + 140 - u[1] + 10 * p;
    out[1] = 0.02 * (0.2 * u[0] - u[1]);
  }
};

struct Explicit {
  using State = std::array<double, 2>;
  using Stepper = boost::numeric::odeint::runge_kutta_dopri5<State>;
  static State state() { return {}; }
  static Spiking system(Spiking cell) { return cell; }
};

struct Implicit {
  using State = boost::numeric::ublas::vector<double>;
  using Stepper = boost::numeric::odeint::rosenbrock4<double>;
  static State state() { return State(2); }
  static auto system(Spiking cell) {
    return std::pair(cell, [](const State& u, Stepper::matrix_type& out, double, State& by_time) {
      out(0, 0) = 0.08 * u[0] + 5;
      out(0, 1) = -1;
      out(1, 0) = 0.004;
      out(1, 1) = -0.02;
      by_time.clear();
    });
  }
};

template <class Method>
class SpikeCounter {
 public:
  SpikeCounter(double rtol, double atol)
      : stepper_(make_dense_output(atol, rtol, typename Method::Stepper())), rtol_(rtol) {}

  /// The number of spikes, and the time of the last.
  const double* solve(double p) {
    std::copy(Spiking::kInitial.begin(), Spiking::kInitial.end(), u_.begin());
    stepper_.initialize(u_, 0.0, 0.1);
    result_ = {};
    while (stepper_.current_time() < Spiking::kEnd) {
      const auto [from, to] = stepper_.do_step(Method::system({p}));
      if (stepper_.current_state()[0] <= Spiking::kPeak) continue;
      const double t = find_spike(from, to);
      if (t > Spiking::kEnd) break;
      result_ = {result_[0] + 1, t};
      u_[0] = -65;
      u_[1] += 8;
      stepper_.initialize(u_, t, stepper_.current_time_step());
    }
    return result_.data();
  }

 private:
  // It leaves the state there in `u_`.
  double find_spike(double from, double to) {
    const auto level = [&](double t) {
      stepper_.calc_state(t, u_);
      return u_[0] - Spiking::kPeak;
    };
    const auto is_found = [&](double a, double b) { return b - a <= rtol_; };
    std::uintmax_t most = 50;
    const auto [low, high] = boost::math::tools::toms748_solve(level, from, to, is_found, most);
    level((low + high) / 2);
    return (low + high) / 2;
  }

  typename boost::numeric::odeint::result_of::make_dense_output<typename Method::Stepper>::type
      stepper_;
  double rtol_;
  typename Method::State u_ = Method::state();
  std::array<double, 2> result_{};
};

}  // namespace peers
