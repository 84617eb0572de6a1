#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace peers {

// examples/bgk.toml by hand.
class Bgk {
 public:
  static constexpr int kVelocities = 16;
  static constexpr double kEps = 1e-6;
  static constexpr double kEnd = 0.25;

  explicit Bgk(int cells) : cells_(cells) {
    double total = 0;
    for (int j = 0; j < kVelocities; ++j) {
      c_[j] = 8 * (j + 0.5) / kVelocities - 4;
      total += w_[j] = std::exp(-c_[j] * c_[j] / 2);
    }
    double c2 = 0;
    double c4 = 0;
    for (int j = 0; j < kVelocities; ++j) {
      w_[j] /= total;
      c2 += w_[j] * std::pow(c_[j], 2);
      c4 += w_[j] * std::pow(c_[j], 4);
    }
    for (int j = 0; j < kVelocities; ++j) {
      a_[j] = w_[j] * c_[j] / c2;
      b_[j] = w_[j] * (c_[j] * c_[j] - c2) / (c4 - c2 * c2);
      speed_[j] = cells * std::abs(c_[j]);
    }
  }

  int size() const { return cells_ * kVelocities; }

  void start(double p, double* f) const {
    for (int k = 0; k < size(); ++k)
      f[k] = w_[k % kVelocities] * (2 * (k / kVelocities + 1) <= cells_ ? 1 + p : 1);
  }

  void slope(const double* __restrict f, double* __restrict out) const {
    for (int at = 0; at < size(); at += kVelocities) {
      const auto [rho, flow] = moments(f + at);
      finish_cell(at, f, rho, flow, flow * flow / rho, out);
    }
  }

  void jacobian_times(const double* f, const double* __restrict v, double* __restrict out) const {
    for (int at = 0; at < size(); at += kVelocities) {
      const auto [rho, flow, flux] = linear_moments(f + at, v + at);
      finish_cell(at, v, rho, flow, flux, out);
    }
  }

  // Solves (I - gamma*C) z = r, where C = (P - I)/eps is the collisions' Jacobian. P is a
  // projector.
  void precondition(const double* f, double gamma, const double* __restrict r,
                    double* __restrict z) const {
    const double damping = 1 / (1 + gamma / kEps);
    for (int at = 0; at < size(); at += kVelocities) {
      const auto [rho, flow, flux] = linear_moments(f + at, r + at);
      for (int j = 0; j < kVelocities; ++j) {
        const double kept = w_[j] * rho + a_[j] * flow + b_[j] * flux;
        z[at + j] = kept + damping * (r[at + j] - kept);
      }
    }
  }

  // Calls `put(row, column, value)` for each entry, by columns and within them by rows.
  template <class Put>
  void jacobian(const double* f, Put put) const {
    for (int at = 0; at < size(); at += kVelocities) {
      const auto [rho, flow] = moments(f + at);
      const double u = flow / rho;
      for (int k = 0; k < kVelocities; ++k) {
        const int column = at + k;
        const bool moves_right = k >= kVelocities / 2;
        const bool has_upwind = moves_right ? at > 0 : at + kVelocities < size();
        if (!moves_right && at > 0) put(column - kVelocities, column, speed_[k]);
        for (int j = 0; j < kVelocities; ++j) {
          const double projected = w_[j] + a_[j] * c_[k] + b_[j] * u * (2 * c_[k] - u);
          put(at + j, column,
              j != k ? projected / kEps : (projected - 1) / kEps - (has_upwind ? speed_[k] : 0));
        }
        if (moves_right && at + kVelocities < size()) put(column + kVelocities, column, speed_[k]);
      }
    }
  }

 private:
  using ByVelocity = std::array<double, kVelocities>;

  // Four partial sums, which the compiler makes one vector.
  std::array<double, 2> moments(const double* f) const {
    std::array<double, 4> rho{};
    std::array<double, 4> flow{};
    for (int j = 0; j < kVelocities; j += 4) {
      for (int k = 0; k < 4; ++k) {
        rho[k] += f[j + k];
        flow[k] += c_[j + k] * f[j + k];
      }
    }
    return {(rho[0] + rho[2]) + (rho[1] + rho[3]), (flow[0] + flow[2]) + (flow[1] + flow[3])};
  }

  // What a change v of f does to rho, flow and flow^2/rho.
  std::array<double, 3> linear_moments(const double* f, const double* v) const {
    const auto [rho, flow] = moments(f);
    const auto [d_rho, d_flow] = moments(v);
    const double u = flow / rho;
    return {d_rho, d_flow, u * (2 * d_flow - u * d_rho)};
  }

  void finish_cell(int at, const double* __restrict f, double rho, double flow, double flux,
                   double* __restrict out) const {
    const auto put = [&](int first, const double* upwind) {
      for (int j = first; j < first + kVelocities / 2; ++j) {
        out[at + j] = speed_[j] * (upwind[j] - f[at + j]) +
                      (w_[j] * rho + a_[j] * flow + b_[j] * flux - f[at + j]) * (1 / kEps);
      }
    };
    put(0, f + std::min(at + kVelocities, size() - kVelocities));
    put(kVelocities / 2, f + std::max(at - kVelocities, 0));
  }

  int cells_;
  ByVelocity c_{};
  ByVelocity w_{};
  ByVelocity a_{};
  ByVelocity b_{};
  ByVelocity speed_{};
};

}  // namespace peers
