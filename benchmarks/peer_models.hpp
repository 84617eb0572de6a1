#pragma once

#include <array>
#include <cmath>

// The workloads as a user of CVODE or odeint would write them, with exact Jacobians. `jacobian`
// sets the entries that are not 0, through `at(row, column)`.
namespace peers {

struct Paper {
  static constexpr double kEnd = 1;
  static constexpr double kRate = 1e5;
  static constexpr std::array<double, 2> kInitial{1, 0};
  double p;

  void slope(const double* u, double* out) const {
    const double sine = std::sin(p * u[0]);
    out[0] = -u[1] * u[0] - u[0] * u[0];
    out[1] = (sine * sine - u[1]) * kRate;
  }

  template <class At>
  void jacobian(const double* u, At at) const {
    at(0, 0) = -u[1] - 2 * u[0];
    at(0, 1) = -u[0];
    at(1, 0) = p * std::sin(2 * p * u[0]) * kRate;
    at(1, 1) = -kRate;
  }
};

struct Robertson {
  static constexpr double kEnd = 1e5;
  static constexpr std::array<double, 3> kInitial{1, 0, 0};
  double p;

  void slope(const double* u, double* out) const {
    out[0] = -0.04 * p * u[0] + 1e4 * u[1] * u[2];
    out[2] = 3e7 * u[1] * u[1];
    out[1] = -out[0] - out[2];
  }

  template <class At>
  void jacobian(const double* u, At at) const {
    at(0, 0) = -0.04 * p;
    at(0, 1) = 1e4 * u[2];
    at(0, 2) = 1e4 * u[1];
    at(1, 0) = 0.04 * p;
    at(1, 1) = -6e7 * u[1] - 1e4 * u[2];
    at(1, 2) = -1e4 * u[1];
    at(2, 1) = 6e7 * u[1];
  }
};

struct VanDerPol {
  static constexpr double kEnd = 2000;
  static constexpr std::array<double, 2> kInitial{2, 0};
  double p;

  void slope(const double* u, double* out) const {
    out[0] = u[1];
    out[1] = 1000 * p * (1 - u[0] * u[0]) * u[1] - u[0];
  }

  template <class At>
  void jacobian(const double* u, At at) const {
    at(0, 1) = 1;
    at(1, 0) = -2000 * p * u[0] * u[1] - 1;
    at(1, 1) = 1000 * p * (1 - u[0] * u[0]);
  }
};

struct Hires {
  static constexpr double kEnd = 321.8122;
  static constexpr std::array<double, 8> kInitial{1, 0, 0, 0, 0, 0, 0, 0.0057};
  double p;

  void slope(const double* u, double* out) const {
    const double binding = 280 * p * u[5] * u[7];
    out[0] = -1.71 * u[0] + 0.43 * u[1] + 8.32 * u[2] + 0.0007;
    out[1] = 1.71 * u[0] - 8.75 * u[1];
    out[2] = -10.03 * u[2] + 0.43 * u[3] + 0.035 * u[4];
    out[3] = 8.32 * u[1] + 1.71 * u[2] - 1.12 * u[3];
    out[4] = -1.745 * u[4] + 0.43 * (u[5] + u[6]);
    out[5] = -binding + 0.69 * u[3] + 1.71 * u[4] - 0.43 * u[5] + 0.69 * u[6];
    out[6] = binding - 1.81 * u[6];
    out[7] = -out[6];
  }

  template <class At>
  void jacobian(const double* u, At at) const {
    at(0, 0) = -1.71, at(0, 1) = 0.43, at(0, 2) = 8.32;
    at(1, 0) = 1.71, at(1, 1) = -8.75;
    at(2, 2) = -10.03, at(2, 3) = 0.43, at(2, 4) = 0.035;
    at(3, 1) = 8.32, at(3, 2) = 1.71, at(3, 3) = -1.12;
    at(4, 4) = -1.745, at(4, 5) = 0.43, at(4, 6) = 0.43;
    const double by_6 = 280 * p * u[7];
    const double by_8 = 280 * p * u[5];
    at(5, 3) = 0.69, at(5, 4) = 1.71, at(5, 5) = -by_6 - 0.43, at(5, 6) = 0.69, at(5, 7) = -by_8;
    at(6, 5) = by_6, at(6, 6) = -1.81, at(6, 7) = by_8;
    at(7, 5) = -by_6, at(7, 6) = 1.81, at(7, 7) = -by_8;
  }
};

struct Wide32 {
  static constexpr int kFast = 32;
  static constexpr int kY = kFast;
  static constexpr int kZ = kFast + 1;
  static constexpr double kEnd = 5;
  static constexpr double kRate = 1e5;
  static constexpr auto kInitial = [] {
    std::array<double, kFast + 2> u{};
    u[kY] = u[kZ] = 1;
    return u;
  }();
  double p;

  void slope(const double* u, double* out) const {
    const double c = p * u[kY] * u[kZ] / (1 + u[kY] * u[kY]);
    double sum = 0;
    double squares = 0;
    for (int i = 0; i < kFast; ++i) {
      const double share = i * (1.0 / 31);
      out[i] = ((0.5 + share) * c - (1 + share) * u[i]) * kRate;
      sum += u[i];
      squares += u[i] * u[i];
    }
    out[kY] = u[kZ] - u[kY] * sum / kFast;
    out[kZ] = squares / kFast - u[kY];
  }

  template <class At>
  void jacobian(const double* u, At at) const {
    const double inverse = 1 / (1 + u[kY] * u[kY]);
    const double by_y = p * u[kZ] * (1 - u[kY] * u[kY]) * inverse * inverse;
    const double by_z = p * u[kY] * inverse;
    double sum = 0;
    for (int i = 0; i < kFast; ++i) {
      const double share = i * (1.0 / 31);
      at(i, i) = -(1 + share) * kRate;
      at(i, kY) = (0.5 + share) * by_y * kRate;
      at(i, kZ) = (0.5 + share) * by_z * kRate;
      at(kY, i) = -u[kY] / kFast;
      at(kZ, i) = 2 * u[i] / kFast;
      sum += u[i];
    }
    at(kY, kY) = -sum / kFast;
    at(kY, kZ) = 1;
    at(kZ, kY) = -1;
  }
};

}  // namespace peers
