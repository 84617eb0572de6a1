#pragma once

#include "vector.hpp"

// Embedded Runge-Kutta pairs. Stage kEnd is at the new state, so its row of kA is the weights and
// its slope is the first of the next step. Any later stages serve the dense output alone.
namespace macrostep::kernel {

// Dormand and Prince (1980): order 5(4), with Shampine's dense output of order 4.
struct Dopri5 {
  static constexpr int kErrorOrder = 5;
  static constexpr int kStages = 7;
  static constexpr int kEnd = 6;
  static constexpr int kDegree = 4;
  static constexpr double kStabilityLimit = 3.3;  // of h*rate, on the real axis
  static constexpr double kNodes[kStages] = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
  static constexpr double kA[kStages][kStages] = {
      {},
      {1.0 / 5},
      {3.0 / 40, 9.0 / 40},
      {44.0 / 45, -56.0 / 15, 32.0 / 9},
      {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
      {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
      {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
  };
  static constexpr double kError[kStages] = {
      71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
  static constexpr double kDense[kDegree - 3][kStages] = {
      {-12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799, -10690763975.0 / 1880347072,
       701980252875.0 / 199316789632, -1453857185.0 / 822651844, 69997945.0 / 29380423}};
};

// Verner's "most efficient" pair of order 7(6) (Numerical Algorithms 53, 2010). kDense solves the
// conditions of order 6 with the first two of his further stages.
struct Verner7 {
  static constexpr int kErrorOrder = 7;
  static constexpr int kStages = 13;
  static constexpr int kEnd = 10;
  static constexpr int kDegree = 6;
  static constexpr double kStabilityLimit = 4.6;
  static constexpr double kNodes[kStages] = {0,
                                             0.005,
                                             0.10888888888888888,
                                             0.16333333333333333,
                                             0.4555,
                                             0.6095094489978381,
                                             0.884,
                                             0.925,
                                             1,
                                             1,
                                             1,
                                             0.29,
                                             0.125};
  static constexpr double kA[kStages][kStages] = {
      {},
      {0.005},
      {-1.07679012345679, 1.185679012345679},
      {0.04083333333333333, 0, 0.1225},
      {0.6389139236255726, 0, -2.455672638223657, 2.272258714598084},
      {-2.6615773750187572, 0, 10.804513886456137, -8.3539146573962, 0.820487594956657},
      {6.067741434696771, 0, -24.711273635911084, 20.427517930788895, -1.9061579788166472,
       1.006172249242068},
      {12.054670076253203, 0, -49.75478495046899, 41.142888638604674, -4.461760149974004,
       2.042334822239175, -0.09834843665406108},
      {10.138146522881808, 0, -42.6411360317175, 35.76384003992257, -4.3480228403929075,
       2.0098622683770357, 0.3487490460338272, -0.27143900510483127},
      {-45.030072034298676, 0, 187.3272437654589, -154.02882369350186, 18.56465306347536,
       -7.141809679295079, 1.3088085781613785},
      {0.04715561848627222, 0, 0, 0.25750564298434153, 0.2621665397741262, 0.15216092656738558,
       0.49399691700324844, -0.29430311714032503, 0.0813174723249511},
      {0.0523222769159969, 0, 0, 0.22495861826705715, 0.017443709248776376, -0.007669379876829393,
       0.03435896044073285, -0.0410209723009395, 0.025651133005205617, 0, -0.0160443457},
      {0.053053341257859085, 0, 0, 0.12195301011401886, 0.017746840737602496,
       -0.0005928372667681495, 0.008381833970853752, -0.01293369259698612, 0.009412056815253861, 0,
       -0.005353253107275676, -0.06666729992455811},
  };
  static constexpr double kError[kStages] = {0.0025470118799310456,
                                             0,
                                             0,
                                             -0.00965839487279575,
                                             0.0420647097563969,
                                             -0.0666822437469301,
                                             0.26500974646212816,
                                             -0.29430311714032503,
                                             0.0813174723249511,
                                             -0.020295184663356284};
  static constexpr double kDense[kDegree - 3][kStages] = {
      {-5.72095337802083, 0, 0, 3.7787153114475234, 1.5608891475149325, 0.2064800805922355,
       -3.3769222342067757, 2.371986584917644, -0.8374274147363876, 0, 1.5229705513661462,
       -8.546914399459162, 9.041175750584674},
      {12.500994907948474, 0, 0, -33.67062007103078, -17.78353863979516, -5.274509195165858,
       12.079668277529139, -9.795313932358951, 4.019994690308384, 0, -2.8891447926548186,
       54.3310896566559, -13.518620901436316},
      {-8.12773429530763, 0, 0, 54.800906013734014, 26.883053760433874, 6.758089590590962,
       -29.238147359523253, 21.973122936803417, -8.373162053522249, 0, 8.475606457364421,
       -65.16520650104074, -7.986528549532809},
  };
};

// The `bulge` of DenseOutput for component i, which changes by `rise` over the step. It is that of
// Hermite's cubic, plus theta*(1 - theta) times the polynomial whose coefficients kDense gives.
template <class Pair, int kSize>
MACROSTEP_INLINE void find_bulge(Real h, Real rise, const Vector<kSize>* k, int i,
                                 Real (&bulge)[Pair::kDegree - 1]) {
  bulge[0] = h * k[0][i] - rise;
  bulge[1] = rise - h * k[Pair::kEnd][i] - bulge[0];
  MACROSTEP_UNROLL
  for (int j = 0; j < Pair::kDegree - 3; ++j) {
    const Real term = h * combine(Pair::kDense[j], k, Pair::kStages, i);
    bulge[j + 1] = bulge[j + 1] + term;
    bulge[j + 2] = -term;
  }
}

}  // namespace macrostep::kernel
