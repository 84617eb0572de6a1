// The steppers on their own, compiled ahead of time for the narrowest vectors.
#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#define MACROSTEP_SCALAR double
#define MACROSTEP_WORD unsigned long long
#define MACROSTEP_VECTOR_BYTES 16
#define MACROSTEP_VECTORS 2
#define MACROSTEP_UNROLL_STATES 0
#define MACROSTEP_STAGE MACROSTEP_OUTLINE
#include "kernel/simd_math.hpp"

#include "kernel/adaptive.hpp"
#include "kernel/adaptive_pi.hpp"
#include "kernel/explicit.hpp"
#include "kernel/hmm.hpp"
#include "kernel/pi.hpp"
#include "kernel/rosenbrock.hpp"
#include "kernel/seamless_hmm.hpp"
#include "tests/kernel/forced_model.hpp"

namespace macrostep::kernel {
using Integrator = Adaptive<ForcedModel, Rosenbrock<ForcedModel>>;
}  // namespace macrostep::kernel
#include "kernel/simd_entry.hpp"

namespace macrostep::kernel {
namespace {

using Pair = ForcedModel::State;

Pair exact(double t) { return {{real(std::exp(std::sin(t))), real(1 / (1 + t * t))}}; }
double error_at(double t, const Pair& u) { return get((u - exact(t)).size(), 0); }

struct StepErrors {
  double end;
  double inside;
  double estimate;
};

// Of one step from the exact solution.
template <class Stepper>
StepErrors step_errors(double h) {
  constexpr double kStart = 0.4;
  const double atol[] = {1, 1};
  const Tolerance<GivenAtol> tolerance{real(0), {atol}};
  const ForcedModel model{};
  const Mask all = real(0) == real(0);
  const Pair u = exact(kStart);
  Stepper stepper{};
  stepper.start(all, model(real(kStart), u));
  typename Stepper::Step step{};
  step.t = real(kStart);
  step.h = real(h);
  auto without_save = step;
  Stepper(stepper).attempt(without_save, model, tolerance, u, all, real(1));
  stepper.attempt(step, model, tolerance, u, all, real(0));
  return {error_at(kStart + h, step.u),
          error_at(kStart + 0.3 * h, stepper.interpolate(step, model, u, real(0.3))),
          get(without_save.error, 0)};
}

template <class Stepper>
class Order : public testing::Test {};
using Steppers =
    testing::Types<Rosenbrock<ForcedModel>, AdaptivePi<ForcedModel>, Explicit<ForcedModel, Dopri5>>;
TYPED_TEST_SUITE(Order, Steppers, );

// A local error that goes as h^(p + 1) means order p.
TYPED_TEST(Order, IsFiveWithExplicitTimeAndFourForTheEstimateAndTheDenseOutput) {
  const StepErrors coarse = step_errors<TypeParam>(0.04);
  const StepErrors fine = step_errors<TypeParam>(0.02);
  EXPECT_NEAR(std::log2(coarse.end / fine.end), 6, 0.3);
  EXPECT_NEAR(std::log2(coarse.inside / fine.inside), 5, 0.3);
  // Rodas5P's estimate has a small leading term, which only shorter steps show.
  EXPECT_NEAR(
      std::log2(step_errors<TypeParam>(0.008).estimate / step_errors<TypeParam>(0.004).estimate), 5,
      0.2);
}

// Butcher's conditions, for every rooted tree: the weights times the tree's stage values are
// theta^order over its density.
TEST(Verner7, MeetsTheConditionsOfOrderSevenAndSixForTheEstimateAndTheDenseOutput) {
  using Stages = std::array<double, Verner7::kStages>;
  struct Tree {
    int order;
    double density;
    Stages values;
  };
  std::vector<Tree> trees{{1, 1, {}}};
  trees[0].values.fill(1);
  const auto dot = [](const auto& weights, const Stages& values) {
    return std::inner_product(values.begin(), values.end(), std::begin(weights), 0.0);
  };
  // Each tree is a smaller one with another grafted on its root.
  for (int order = 2; order <= 7; ++order) {
    const std::vector<Tree> smaller = trees;
    for (const Tree& root : smaller) {
      for (const Tree& graft : smaller) {
        if (root.order + graft.order != order) continue;
        Tree& tree = trees.emplace_back(
            Tree{order, order * root.density / root.order * graft.density, root.values});
        for (int s = 0; s < Verner7::kStages; ++s)
          tree.values[s] *= dot(Verner7::kA[s], graft.values);
      }
    }
  }
  for (int s = 0; s < Verner7::kStages; ++s)
    EXPECT_NEAR(dot(Verner7::kA[s], trees[0].values), Verner7::kNodes[s], 1e-13);
  for (const Tree& tree : trees) {
    const double rise = dot(Verner7::kA[Verner7::kEnd], tree.values);
    EXPECT_NEAR(rise, 1 / tree.density, 1e-13);
    if (tree.order == 7) continue;
    EXPECT_NEAR(dot(Verner7::kError, tree.values), 0, 1e-13);
    Vector<2> k[Verner7::kStages] = {};
    for (int s = 0; s < Verner7::kStages; ++s) k[s][0] = real(tree.values[s]);
    Polynomial<4> bulge{};
    find_bulge<Verner7>(real(1), real(rise), k, 0, bulge.a);
    for (const double theta : {0.1, 0.3, 0.5, 0.7, 0.9}) {
      EXPECT_NEAR(theta * (rise + (1 - theta) * get(bulge.at(real(theta)), 0)),
                  std::pow(theta, tree.order) / tree.density, 1e-13);
    }
  }
}

template <class Scheme>
double fixed_step_order() {
  const auto error = [](int steps) {
    const double weights[] = {0.25, 0.25, 0.5};
    const double h = 1.0 / steps;
    Pair u = exact(0);
    for (int n = 0; n < steps; ++n)
      Scheme::step(ForcedModel(), u, real(n * h), real(h), {2, real(h / 10), weights});
    return error_at(1, u);
  };
  return std::log2(error(200) / error(400));
}

TEST(FixedStepOrder, IsOneWithExplicitTime) {
  EXPECT_NEAR(fixed_step_order<Pi>(), 1, 0.05);
  EXPECT_NEAR(fixed_step_order<Hmm>(), 1, 0.05);
  EXPECT_NEAR(fixed_step_order<SeamlessHmm>(), 1, 0.05);
}

TEST(Relax, MovesSlowStatesByTheCubeOfItsLength) {
  const auto moved = [](double dt) {
    return error_at(0.4, relax(ForcedModel(), {real(dt), real(2 * dt), real(3), real(1)}, real(0.4),
                               exact(0.4)));
  };
  EXPECT_NEAR(std::log2(moved(2e-4) / moved(1e-4)), 3, 0.05);
}

TEST(Entry, RefillsLanesUntilTheBatchIsDone) {
  constexpr int kCount = 3 * kLanes + 1;
  const double atol[] = {1e-10, 1e-10};
  const Number span = Number::of(2);
  double values[2][kCount];
  unsigned char status[kCount];
  unsigned long long work[kWorkWords][kCount];
  const int columns[] = {0, 1};
  const Launch launch{.count = kCount,
                      .method_scalars = atol,
                      .elapsed = &span,
                      .columns = columns,
                      .span = span,
                      .rtol = Number::of(1e-10),
                      .max_dt = span,
                      .max_steps = Number::of(1e4),
                      .stops = 1,
                      .saves = 1,
                      .kept = 2,
                      .values = values[0],
                      .status = status,
                      .work = work[0]};
  const int stop = 0;
  macrostep_integrate(&launch, &stop);
  for (int member = 0; member < kCount; ++member) {
    EXPECT_EQ(status[member], kOk);
    EXPECT_NEAR(values[1][member], 0.2, 1e-9);
  }
}

TEST(RoughFunctions, AreAsGoodAsTheySay) {
  for (int i = -2000; i <= 2000; ++i) {
    const double x = std::exp(i / 100.0);
    EXPECT_NEAR(get(rough_reciprocal(real(x)), 0) * x, 1, 0.06) << x;
    EXPECT_NEAR(get(rough_inverse_root<5>(real(x)), 0) * std::pow(x, 0.2), 1, 0.1) << x;
    EXPECT_NEAR(get(rough_inverse_root<7>(real(x)), 0) * std::pow(x, 1.0 / 7), 1, 0.1) << x;
  }
}

}  // namespace
}  // namespace macrostep::kernel
