#include "native_loops.hpp"

#include <cmath>

namespace peers {
namespace {

using Vector16 = double __attribute__((vector_size(16)));
using Vector32 = double __attribute__((vector_size(32)));
using Vector64 = double __attribute__((vector_size(64)));

template <class Vector>
double multiply_add() {
  constexpr int kChains = 12;  // more than the latency times the ports
  constexpr int kRounds = 1'000'000;
  const volatile double unknown = 0.5;
  const double seed = unknown;
  Vector chains[kChains];
  for (int i = 0; i < kChains; ++i) chains[i] = Vector{} + seed * i;

#pragma GCC unroll 4
  for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 12
    for (Vector& chain : chains) chain = chain * seed + 1;
  }
  Vector sum{};
  for (const Vector& chain : chains) sum += chain;
  const volatile double used = sum[0] + sum[1];
  static_cast<void>(used);
  return static_cast<double>(kRounds) * kChains * sizeof(Vector) / sizeof(double);
}

}  // namespace

double scalar_paper_member(double a, double b) {
  constexpr double kRate = 1e5;
  constexpr double kMicro = 1e-6;
  double y = 1;
  double x = std::sin(b * y) * std::sin(b * y);
  for (int step = 0; step < 100; ++step) {
    for (int m = 0; m <= 90; ++m) {
      const double dt = m < 90 ? kMicro : 0.01 - 90 * kMicro;
      const double sine = std::sin(b * y);
      const double dy = -x * y - a * y * y;
      x += dt * ((sine * sine - x) * kRate);
      y += dt * dy;
    }
  }
  return y;
}

double vector_arithmetic(int vector_bytes) {
  return vector_bytes == 64   ? multiply_add<Vector64>()
         : vector_bytes == 32 ? multiply_add<Vector32>()
                              : multiply_add<Vector16>();
}

}  // namespace peers
