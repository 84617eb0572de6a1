#include "expr/derivative.hpp"

#include "study/problem.hpp"
#include "tests/support/expressions.hpp"

namespace macrostep::test {
namespace {

// Checks the derivatives of the expression by x and along a direction against central differences.
void expect_right_slopes(const std::string& expression, double x, double y) {
  Model model = evaluating({expression}).problem().model;
  const std::vector<NodeId> value{model.rhs[2]};
  const NodeId by_x =
      differentiate(model.graph, value, model.graph.leaf(Op::state, 0), SteepSlopes::exact)[0];
  const NodeId along = tangent(model.graph, value, SteepSlopes::zeroed)[0];
  Tape tape = model.tape(std::array{value[0], by_x, along});
  const auto at = [&](double step, std::array<double, 3> direction, std::size_t root) {
    const std::array u{x + step * direction[0], y + step * direction[1], 0.0};
    tape.evaluate(0, u.data(), direction.data());
    return tape[root];
  };
  for (const auto& [root, direction] :
       {std::pair{1, std::array{1.0, 0.0, 0.0}}, {2, {0.6, -0.8, 0.0}}}) {
    const double estimate = (at(1e-6, direction, 0) - at(-1e-6, direction, 0)) / 2e-6;
    EXPECT_NEAR(at(0, direction, root), estimate, 1e-6 * (1 + std::abs(estimate))) << expression;
  }
}

TEST(Derivative, OfEveryFunctionAgreesWithFiniteDifferences) {
  for (const std::string& expression : kEveryFunction) {
    for (const double x : {0.23, 0.71}) expect_right_slopes(expression, x, 0.5);
  }
}

TEST(Derivative, OfRandomExpressionsAgreesWithFiniteDifferences) {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> point(-1, 1);
  for (int trial = 0; trial < 300; ++trial) {
    const std::string expression = random_expression(random, 1 + trial % 4, true);
    const double x = point(random);
    expect_right_slopes(expression, x, point(random));
  }
}

TEST(Derivative, SparsityListsTheStatesMentioned) {
  const Study study = evaluating({"x*sin(y)", "e0 + 1"});
  const Model& model = study.problem().model;
  EXPECT_EQ(sparsity(model.graph, model.rhs),
            (std::vector<std::vector<std::size_t>>{{}, {}, {0, 1}, {2}}));
}

}  // namespace
}  // namespace macrostep::test
