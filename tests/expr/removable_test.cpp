#include <cmath>

#include "study/problem.hpp"
#include "tests/support/expressions.hpp"

namespace macrostep::test {
namespace {

double value_at(const std::string& expression, double x, const Settings& set = {}) {
  const Study study = parse(
      "parameters = {a = 40, b = 40, k = 10}\ninitial = {x = 0, y = 0}\ntime.end = 1\n"
      "equations = {x = '" +
          expression + "', y = 0}",
      set);
  Tape tape = study.problem().model.tape(study.problem().model.rhs);
  tape.evaluate(0, std::array{x, 2.0}.data());
  return tape[0];
}

struct Limit {
  std::string expression;
  double point;
  double value;
  double slope;
};

TEST(Removable, TakesItsLimitAndIsAccurateBesideIt) {
  for (const auto& [expression, point, value, slope] :
       std::vector<Limit>{{"0.1*(x + 40)/(1 - exp(-(x + 40)/10))", -40, 1, 0.05},
                          {"(0.1*x + 4)/(1 - exp(-0.1*x - 4))", -40, 1, 0.05},
                          {"0.32*(13 - x)/(exp((13 - x)/4) - 1)", 13, 1.28, 0.16},
                          {"(x + a)/(1 - exp(-x/k - a/k))", -40, 10, 0.5},
                          {"(x + a)/(1 - exp(-(x + b)/k))", -40, 10, 0.5},
                          {"y*(1/expm1(x))*x", 0, 2, -1},
                          {"x*(1 - y*exp(-x))/(1 - exp(-x))", 0, -1, 1.5},
                          {"x*(1/(1 - exp(-x)) - y*exp(-x)/(1 - exp(-x)))", 0, -1, 1.5},
                          {"(x - x*y*exp(-x))/(1 - exp(-x))", 0, -1, 1.5},
                          {"x/(10^x - 1)", 0, 1 / std::log(10.0), -0.5},
                          {"(exp(-x) - exp(-y))/(y - x)", 2, std::exp(-2.0), -std::exp(-2.0) / 2},
                          {"(x - y)/log(x/y)", 2, 2, 0.5},
                          {"sin(3*x)/x", 0, 3, 0},
                          {"(1 - cos(x))/x^2", 0, 0.5, 0},
                          {"x/tanh(x) + x/sinh(x) + log1p(x)/x", 0, 3, -0.5}}) {
    for (const double offset : {0.0, 1e-14, -1e-11, 1e-8}) {
      EXPECT_NEAR(value_at(expression, point + offset), value + slope * offset, 1e-13)
          << expression << " at " << offset;
    }
  }
}

TEST(Removable, WithNoCommonFactorTakesItsLimitToHalfTheDigits) {
  for (const double offset : {0.0, 2e-16, 1e-12, -1e-8, 1e-6})
    EXPECT_NEAR(value_at("(x^3 - 1)/(x - 1)", 1 + offset), 3 + 3 * offset, 3e-7) << offset;
}

TEST(Removable, InAnInitialValue) {
  const Study study = parse(
      "definitions.rate = '(V + 40)/(1 - exp(-(V + 40)/10))'\nequations = {V = 0, m = 0}\n"
      "initial = {V = -40, m = 'rate/(rate + 10)'}\ntime.end = 1");
  EXPECT_EQ(solve(study, {.backend = Backend::reference}).end(0, 1), 0.5);
}

TEST(Removable, LeavesATruePoleHoweverCloseToAZero) {
  EXPECT_TRUE(std::isinf(value_at("(x + a)/(1 - exp(-(x + b)/k))", -41, {"b=41"})));
  EXPECT_EQ(value_at("x/(x + 1e-20)", 1e-20), 0.5);
  EXPECT_EQ(value_at("(x + x*y)/(x + x*y + k)", 1e-20, {"k=3e-20"}), 0.5);
}

TEST(Removable, ChangesNoValueElsewhere) {
  for (const double x : {-700.0, -3.0, 0.4, 700.0}) {
    EXPECT_NEAR(value_at("x/(1 - exp(-x))", x) * -std::expm1(-x) / x, 1, 1e-14) << x;
    EXPECT_NEAR(value_at("x/tanh(x)", x) * std::tanh(x) / x, 1, 1e-14) << x;
    EXPECT_EQ(value_at("y*x/abs(x)", x), std::copysign(2, x));
  }
}

}  // namespace
}  // namespace macrostep::test
