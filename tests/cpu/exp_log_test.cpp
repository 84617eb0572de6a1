// The kernel's own exp, log and pow, against the C library's in long double.
#include <cmath>
#include <limits>
#include <random>

#include "cpu/simd_level.hpp"
#include "tests/support/expressions.hpp"

namespace macrostep::test {
namespace {

// In units in the last place. What is not finite must be the same, and so must a zero's size.
template <class Float>
double ulps(double found, long double exact) {
  const auto rounded = static_cast<Float>(exact);
  if (!std::isfinite(rounded) || !std::isfinite(found))
    return found == rounded || (std::isnan(found) && std::isnan(rounded)) ? 0 : HUGE_VAL;
  const Float size = std::abs(rounded);
  return static_cast<double>(std::abs(found - exact) / (size - std::nextafter(size, Float{-1})));
}

template <class Float>
void expect_within_two_ulps(Precision precision) {
  using Limits = std::numeric_limits<Float>;
  std::mt19937_64 random(18);
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  const double least = std::log(Limits::denorm_min());
  const double most = std::log(Limits::max());
  std::vector<double> xs;
  std::vector<double> ys;
  const auto add = [&](double x, double y) {
    xs.push_back(static_cast<Float>(x));
    ys.push_back(static_cast<Float>(y));
  };
  for (int i = 0; i < 20'000; ++i) {
    add(uniform(least - 2, most + 2), std::round(uniform(-3, 4)));
    add(uniform(-2, 2), std::round(uniform(16, 40)));
    for (const double x : {std::exp(uniform(least, most)), uniform(0.5, 2), uniform(0.99, 1.01)})
      add(x, x == 1 ? 1 : uniform(least - 2, most + 2) / std::log(x));
  }
  const std::vector<double> edges{0,  Limits::denorm_min(),      Limits::min(), 0.5, 1, 2, 3,
                                  17, 1 / Limits::epsilon() + 1, Limits::max()};
  for (const double x : edges) {
    for (const double y : edges) {
      for (const int signs : {0, 1, 2, 3}) add(signs % 2 == 0 ? x : -x, signs < 2 ? y : -y);
    }
  }

  // As states, x and y reach the vector functions. Their inverses are infinite at times.
  const Solved solved = solve(Study::parse(R"toml(
      keep = ["e", "l", "p", "far", "m"]
      equations = {x = 0, y = 0}
      initial = {x = 0, y = 0}
      outputs = {e = "exp(x)", l = "log(x)", p = "x^y", far = "abs(1/x)^(1/y)", m = "expm1(x)"}
      time.end = 1
      method = {name = "euler", micro_dt = 1})toml",
                                           {.members = {{"x", xs}, {"y", ys}}}),
                              {.backend = Backend::cpu, .precision = precision});
  for (std::size_t i = 0; i < xs.size(); ++i) {
    const long double x = xs[i] + 0;  // a step clears the sign of a zero
    const long double y = ys[i] + 0;
    const auto inverse = [](long double a) -> long double { return 1 / static_cast<Float>(a); };
    const long double exact[] = {std::exp(x), std::log(x), std::pow(x, y),
                                 std::pow(std::abs(inverse(x)), inverse(y)), std::expm1(x)};
    for (std::size_t k = 0; k < 5; ++k) {
      const double exponent = k == 3 ? static_cast<double>(inverse(y)) : k == 2 ? ys[i] : 0;
      if (exponent > 4 && exponent < 16 && exponent == std::floor(exponent)) continue;  // a product
      ASSERT_LE(ulps<Float>(solved.end(i, k), exact[k]), k == 4 ? 3 : 2)
          << solved.study.kept()[k] << " of " << xs[i] << " and " << ys[i];
    }
  }
}

TEST(ExpLogAndPow, AreWithinTwoUlpsAtEveryWidth) {
  for (const SimdLevel& level : simd_levels()) {
    const Environment width("MACROSTEP_SIMD", level.name);
    SCOPED_TRACE(level.name);
    expect_within_two_ulps<double>(Precision::f64);
    expect_within_two_ulps<float>(Precision::f32);
  }
}

TEST(ExpLogAndPow, AGatingRateIsRightAcrossItsGapAndFarOut) {
  for (const char* xs : {"{from=-1, to=1, points=257}", "[-1e35, -800, -40, 1e-20, 40]"}) {
    const Study study = evaluating({"x/(exp(x) - 1)", "exp(x/8)"}, xs, "0");
    for (const auto& [precision, ulp] :
         {std::pair(Precision::f64, 0x1p-52), {Precision::f32, 0x1p-23}}) {
      const Solved solved = solve(study, {.backend = Backend::cpu, .precision = precision});
      for (std::size_t i = 0; i < study.members(); ++i) {
        const long double x = solved.end(i, 0);
        const auto exact = static_cast<double>(x == 0 ? 1 : x / std::expm1(x));
        EXPECT_NEAR(solved.end(i, 2), exact, 32 * ulp * exact) << x;
      }
    }
  }
  EXPECT_EQ(solve(evaluating({"1/exprel(x)"}, "[800]", "0")).end(0, 2), 0);
}

TEST(ExpLogAndPow, ASmallWholeExponentGivesTheProduct) {
  const Solved solved = solve(parse(R"toml(
      parameters.n = 0
      keep = ["power"]
      equations.x = 0
      initial.x = -1.5
      outputs.power = "x^n"
      time.end = 1
      ensemble.vary.n = {from = 0, to = 15, points = 16})toml"));
  for (int n = 0; n < 16; ++n) EXPECT_EQ(solved.end(n), std::pow(-1.5, n));
}

}  // namespace
}  // namespace macrostep::test
