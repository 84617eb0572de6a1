#pragma once

#include "launch.hpp"
#include "stepper.hpp"

namespace macrostep::kernel {

// Rodas5P (G. Steinebach, BIT Numerical Mathematics 63, 2023): order 5, stiffly accurate, with an
// embedded solution and dense output of order 4. Stage i solves
//   (I/(gamma*h) - J) k_i = F(t + c_i*h, u + sum a_ij*k_j) + sum (C_ij/h)*k_j + d_i*h*dF/dt.
// The last three stages each continue from the one before, and k_8 is the error estimate.
namespace rodas5p {
constexpr int kStages = kRosenbrockStages;
constexpr double kGamma = 0.21193756319429014;
constexpr double kNodes[kStages] = {
    0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1, 1};
constexpr double kDrift[kStages] = {0.21193756319429014, -0.42387512638858027, -0.3384627126235924,
                                    1.8046452872882734, 2.325825639765069};
constexpr double kA[6][kStages] = {
    {},
    {3.0},
    {2.849394379747939, 0.45842242204463923},
    {-6.954028509809101, 2.489845061869568, -10.358996098473584},
    {2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641},
    {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
     0.030198172008377946},
};
constexpr double kC[kStages][kStages] = {
    {},
    {-14.155112264123755},
    {-17.97296035885952, -2.859693295451294},
    {147.12150275711716, -1.41221402718213, 71.68940251302358},
    {165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306},
    {24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471},
    {30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662},
    {37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627},
};
constexpr double kDense[3][kStages] = {
    {25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493},
    {-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372},
    {11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722},
};

// How far a step of 1 takes u' = 1, with the coefficients rounded to Scalar. In float32 that is
// 1 + 2.4e-6, which would be a drift in time if it were not divided out.
constexpr double rounded_advance() {
  const auto rounded = [](double x) { return static_cast<double>(static_cast<Scalar>(x)); };
  double k[kStages] = {};
  double advance = 0;
  for (int s = 0; s < kStages; ++s) {
    k[s] = 1;
    for (int j = 0; j < s; ++j) k[s] += rounded(kC[s][j]) * k[j];
    k[s] /= rounded(1 / kGamma);
    advance += (s < 5 ? rounded(kA[5][s]) : 1) * k[s];
  }
  return advance;
}
constexpr double kAdvance = rounded_advance();
}  // namespace rodas5p

template <class Model>
class Rosenbrock {
 public:
  using State = typename Model::State;

  static constexpr int kErrorOrder = 5;
  static constexpr SelfRates kSelfRates = SelfRates::pivots;
  static constexpr bool kIsProjective = false;
  static constexpr bool kHandsOver = false;

  struct Step : Trial<State> {
    State k[rodas5p::kStages];  // the first three become the dense output's coefficients
    State self_rate;
    Mask has_lost_pivot;

    MACROSTEP_INLINE const State& estimate() const { return k[rodas5p::kStages - 1]; }
    MACROSTEP_INLINE State self_rates() const { return self_rate; }
  };

  MACROSTEP_INLINE void start(Mask where, const State& /*slope*/) { carry_.clear(where); }

  template <class Tolerance>
  MACROSTEP_INLINE void attempt(Step& step, const Model& f, const Tolerance& tolerance,
                                const State& u, Mask busy, Real to_save) const {
    using namespace rodas5p;
    const Real h = step.h;
    const Real per_h = real(kAdvance) * invert_pivot(h);
    State* k = step.k;
    typename Model::Factors factors;
    f.factor(factors, step.t, u, per_h * real(1 / kGamma));
    if constexpr (Model::kFollowsScale) step.self_rate = factors.self_rate;
    if constexpr (sizeof(Scalar) == 4)
      step.has_lost_pivot = factors.cancellation > real(kMostPivotError / kEpsilon);

    State& v = step.u;
    MACROSTEP_UNROLL
    for (int s = 0; s < kStages; ++s) {
      if (s > 0)
        v.fill([&](int i) { return s < 6 ? combine(u[i], kA[s], k, s, i) : v[i] + k[s - 1][i]; });
      State side = s == 0 ? factors.slope : f(step.t + real(kNodes[s]) * h, v);
      if (s > 0) side.fill([&](int i) { return side[i] + per_h * combine(kC[s], k, s, i); });
      if (Model::kUsesTime && kDrift[s] != 0) side += (real(kDrift[s]) * h) * factors.drift;
      k[s].receive([&] { return f.solve(factors, side); });
    }
    v += real(1) * k[kStages - 1];
    if constexpr (Carry<Model::kStates>::kIsNeeded) {
      const State increment =
          State::of([&](int i) { return combine(k[5][i] + k[6][i] + k[7][i], kA[5], k, 5, i); });
      v = carry_.add(u, increment, step.lost);
    }

    step.error = tolerance.norm(k[kStages - 1], u, v);
    step.evaluations = real(kStages);
    step.is_stiff = Mask{};
    const Mask interpolates = busy & (to_save < h) & (step.error <= real(1));
    if (any(interpolates)) {
      prepare_dense_output(step);
      const Real error = max(step.error, dense_error(step, f, factors, tolerance, u));
      step.error = select(interpolates, error, step.error);
      step.evaluations = step.evaluations + real(2) * ones(interpolates);
    }
    // The LU does not pivot. A shorter step adds to the diagonal, and so mends a tiny pivot.
    step.error = select(factors.growth < real(kMostGrowth), step.error, max(step.error, real(100)));
  }

  MACROSTEP_INLINE State interpolate(const Step& step, const Model& /*f*/, const State& u,
                                     Real theta) const {
    return State::of(
        [&](int i) { return along_step<3>(u[i], step.u[i] - u[i], step.k, i, theta); });
  }

  MACROSTEP_INLINE Real interpolation_cost(const Step& /*step*/) const { return real(0); }

  MACROSTEP_INLINE DenseOutput<Model::kStates> dense_output(const Step& step, const Model& /*f*/,
                                                            const State& u) const {
    return {u, step.u - u, {step.k[0], step.k[1], step.k[2]}};
  }

  MACROSTEP_INLINE Real conclude(const Step& step, Mask accepted, Real next_h) {
    carry_.keep(accepted, step.lost);
    return next_h;
  }

 private:
  // Of the sum over the pivots of (shift/pivot)^2.
  static constexpr Scalar kMostGrowth = 1e6;
  // Relative. The method needs the exact Jacobian, and its error estimate shares the fault of one
  // that is not. A slow rate that is the difference of fast ones is lost first.
  static constexpr Scalar kMostPivotError = 1e-2;

  static MACROSTEP_INLINE void prepare_dense_output(Step& step) {
    using namespace rodas5p;
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      const Real first = combine(kDense[0], step.k, kStages, i);
      const Real second = combine(kDense[1], step.k, kStages, i);
      step.k[2][i] = combine(kDense[2], step.k, kStages, i);
      step.k[1][i] = second;
      step.k[0][i] = first;
    }
  }

  // A state that only follows its slow manifold is right at the end of any step, however long, and
  // so the embedded estimate says nothing of the inside. The interpolant's defect does.
  template <class Tolerance>
  MACROSTEP_INLINE Real dense_error(const Step& step, const Model& f,
                                    const typename Model::Factors& factors,
                                    const Tolerance& tolerance, const State& u) const {
    const State* k = step.k;
    const Real per_h = invert_pivot(step.h);
    constexpr double kThetas[] = {0.25, 0.7};
    State worst{};
    MACROSTEP_UNROLL
    for (const double theta : kThetas) {
      const double arch = theta * (1 - theta);
      const double tilt = 1 - 2 * theta;
      const auto sum = [&](Real first, double a, double b, double c, int i) {
        return first + real(a) * k[0][i] + real(b) * k[1][i] + real(c) * k[2][i];
      };
      const State slope = f(step.t + real(theta) * step.h, State::of([&](int i) {
                              return sum(u[i] + real(theta) * (step.u[i] - u[i]), arch,
                                         arch * theta, arch * theta * theta, i);
                            }));
      const State error =
          f.solve(factors, State::of([&](int i) {
                    return slope[i] - per_h * sum(step.u[i] - u[i], tilt, tilt * theta + arch,
                                                  (tilt * theta + 2 * arch) * theta, i);
                  }));
      worst.fill([&](int i) { return max(worst[i], abs(error[i])); });
    }
    return tolerance.norm(worst, u, step.u);
  }

  Carry<Model::kStates> carry_;
};

}  // namespace macrostep::kernel
