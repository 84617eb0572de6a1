#pragma once

#include <random>
#include <string>
#include <vector>

#include "tests/support/studies.hpp"

namespace macrostep::test {

/// A call of every function that a study can name, in its domain for 0 < x < 1. Nothing jumps at a
/// multiple of 0.05, where the precisions would round x to different sides.
inline const std::vector<std::string> kEveryFunction{
    "sin(40*x)",
    "cos(40*x)",
    "tan(x)",
    "asin(x)",
    "acos(x)",
    "atan(5*x)",
    "atan2(x - 0.5, 0.3 - x)",
    "sinh(3*x)",
    "cosh(3*x)",
    "tanh(4*x - 2)",
    "exp(-5*x)",
    "expm1(x)",
    "log(x)",
    "log1p(x)",
    "log10(x)",
    "sqrt(x)",
    "abs(x - 0.5)",
    "min(x, 1 - x)",
    "max(x, 1 - x)",
    "pow(x, 1 + x)",
    "x^-3/1e3",
    "erf(3*x - 1)",
    "exprel(4*x - 2)",
    "1/exprel(3*x - 1)",
    "sin(9*x - 4)/(9*x - 4)",
    "floor(7*x - 3.01) + ceil(3*x) + round(1.2 - 3*x)",
    "mod(x, -0.33)",
    "x < 0.22 or not x < 0.52 and x < 0.82",
    "sign(x - 0.42)",
    "if(x < 0.47, x, -x)",
    "(x <= 0.31) + (x >= 0.61) + (x == x) + (x != x)"};

/// A random expression of x and y that is finite and, if `smooth`, differentiable everywhere.
inline std::string random_expression(std::mt19937& random, int depth, bool smooth) {
  const std::vector<std::string> leaves{"x", "y", "x", "y", "0.7", "2", "pi/4"};
  const std::vector<std::string> forms{"(A + B)",
                                       "(A - B)",
                                       "A*B",
                                       "A/(2 + (B)^2)",
                                       "(-A)",
                                       "sin(A)",
                                       "cos(A)",
                                       "tanh(A)",
                                       "atan(A)",
                                       "exp(-(A)^2)",
                                       "log(2 + (A)^2)",
                                       "sqrt(1 + (A)^2)",
                                       "(1.5 + sin(A))^cos(B)",
                                       "tan(sin(A))",
                                       "asin(sin(A)/2)",
                                       "acos(cos(A)/2)",
                                       "atan2(A, 1 + (B)^2)",
                                       "sinh(cos(A))",
                                       "cosh(sin(A))",
                                       "expm1(sin(A))",
                                       "log1p((A)^2)",
                                       "log10(1 + (A)^2)",
                                       "sin(A)^3",
                                       "abs(A)",
                                       "min(A, B)",
                                       "max(A, B)",
                                       "if(x < y, A, B)"};
  if (depth == 0) return leaves[random() % leaves.size()];
  std::string text;
  for (const char c : forms[random() % (forms.size() - (smooth ? 4 : 0))]) {
    text += c == 'A' || c == 'B' ? random_expression(random, depth - 1, smooth) : std::string(1, c);
  }
  return text;
}

/// A study in which one Euler step of length 1 leaves the value of expression i in state 2 + i.
/// The arguments x and y are states, so the kernel's own vector functions compute them.
inline Study evaluating(const std::vector<std::string>& expressions,
                        const std::string& xs = "{from=0.05, to=0.95, points=19}",
                        const std::string& y = "0.93 - x^2") {
  std::string text = "equations.x = 0\nequations.y = 0\n";
  std::string initial = "initial.x = 0\ninitial.y = '" + y + "'\n";
  for (std::size_t i = 0; i < expressions.size(); ++i) {
    text += "equations.e" + std::to_string(i) + " = '" + expressions[i] + "'\n";
    initial += "initial.e" + std::to_string(i) + " = 0\n";
  }
  return parse(
      text + initial + "time.end = 1",
      {"method={name='pi', micro_dt=1, micro_steps=0, macro_dt=1}", "ensemble.vary.x=" + xs});
}

/// Too long for straight code. Its state 2 ends as x*(1 + 2 + ... + 10000) + sin(y).
inline Study evaluating_a_vast_sum() {
  std::string sum = "if(x < 2, sin(y), 1/0)";
  for (int i = 1; i <= 10'000; ++i) sum += " + " + std::to_string(i) + "*x";
  return evaluating({sum}, "[0.25, 0.5]", "x");
}

inline Study evaluating_random_expressions(unsigned seed) {
  std::mt19937 random(seed);
  std::vector<std::string> expressions(30);
  for (std::string& expression : expressions) expression = random_expression(random, 3, false);
  return evaluating(expressions);
}

}  // namespace macrostep::test
