// Indexed models, whose equations are loops in the kernel.
#include <fmt/format.h>

#include <random>

#include "analysis/scheme_choice.hpp"
#include "jit/model_source.hpp"
#include "tests/support/indexed_studies.hpp"

namespace macrostep::test {
namespace {

TEST(Loops, AnIndexedModelEqualsTheSameWrittenOut) {
  constexpr int kCells = 40;
  const std::string rest =
      "time = {end = 0.1, save = 3}\nensemble.vary.a = [1, 2, 3]\n"
      "method = {name = 'pi', micro_dt = 1e-3, micro_steps = 3, macro_dt = 5e-3}\n";
  const Study indexed = parse(rest + R"toml(
      parameters = {a = 1, N = 40, "c[j=1..3]" = [0.5, 1, 1.5]}
      definitions."rho[i=1..N]" = "sum(j=1..3, f[i,j])/3"
      definitions."f[0,j=1..3]" = "f[N,j]"
      equations."f[i=1..N,j=1..3]" = "N*c[j]*(f[i-1,j] - f[i,j]) + (rho[i]^2 - f[i,j])*a*i"
      initial."f[i=1..N,j=1..3]" = "sin(a*i + j)/2")toml");
  std::string text = rest + "parameters.a = 1\n";
  for (int i = 1; i <= kCells; ++i) {
    text += fmt::format("definitions.rho{0} = '(f{0}_1 + f{0}_2 + f{0}_3)/3'\n", i);
    for (int j = 1; j <= 3; ++j) {
      text += fmt::format(
          "equations.f{0}_{1} = '{3}*(f{2}_{1} - f{0}_{1}) + (rho{0}^2 - f{0}_{1})*a*{0}'\n"
          "initial.f{0}_{1} = 'sin(a*{0} + {1})/2'\n",
          i, j, i == 1 ? kCells : i - 1, kCells * j / 2);
    }
  }
  const Solved written_out = solve(parse(text), {.backend = Backend::reference});
  EXPECT_EQ(written_out.report.failed(), 0U);
  EXPECT_TRUE(same_bits(solve(indexed, {.backend = Backend::reference}), written_out));
  EXPECT_LE(difference(solve(indexed), written_out, 1e-13, 1e-13), 1);
}

void expect_rod(const Solved& rod, double heat, double tolerance) {
  const std::size_t points = rod.study.states().size();
  double worst = 0;
  for (std::size_t i = 1; i <= points; ++i)
    worst = std::max(worst, std::abs(rod.end(0, i - 1) / rod_value(points, i, heat) - 1));
  EXPECT_EQ(rod.status(), Status::ok);
  EXPECT_LT(worst, tolerance);
}

TEST(Loops, TheHeatEquationsModeDecaysAtItsExactRate) {
  for (const char* method : {"method.name=rosenbrock", "method.name=adaptive-pi"})
    expect_rod(solve(heated_rod({method, "method.rtol=1e-9"})), 0.1, 1e-8);
  expect_rod(solve(heated_rod({}), {.backend = Backend::cpu, .precision = Precision::f32}), 0.1,
             1e-5);
}

TEST(Loops, MoreStatesThanAnLuTakes) {
  // The mode falls by 4e-5 of itself.
  const Study study = heated_rod({"N=2001", "D=4e-6", "method.rtol=1e-8", "method.atol=1e-12"});
  EXPECT_EQ(choose_scheme({study.problem(), Scheme::automatic}).scheme, Scheme::adaptive_pi);
  expect_rod(solve(study), 4e-6, 1e-8);
  expect_rod(
      solve(heated_rod({"N=2001", "D=4e-6", "method={name='adaptive-pi', rtol=1e-8, atol=1e-12}"})),
      4e-6, 1e-8);
  expect_rod(solve(study, {.backend = Backend::reference}), 4e-6, 1e-8);
}

TEST(Loops, TheSourceStaysShort) {
  const Study study = Study::load(source_path("examples/bgk.toml"), {.set = {"N=200"}});
  const std::string text = print_model(study.problem(), Scheme::adaptive_pi).text;
  EXPECT_LT(std::ranges::count(text, '\n'), study.states().size() / 2);
  EXPECT_THAT(text, testing::Not(HasSubstr("switch")));
}

TEST(Loops, WhatMakesNoLoopIsInterpreted) {
  const Study study = leapfrog_chain();
  EXPECT_THAT(print_model(study.problem(), Scheme::euler).text, HasSubstr("switch"));
  EXPECT_NEAR(solve(study).end(), 4, 1e-11);
}

TEST(Loops, RandomNetworksAgreeWithTheReference) {
  std::mt19937 random(3);
  std::string links;
  for (int i = 0; i < 96; ++i) links += fmt::format("{},", random() % 96);
  const Study study = parse(R"toml(
      parameters = {N = 96, a = 1, "w[i=0..N-1]" = "a*cos(i)"}
      initial."u[i=0..N-1]" = "sin(i*a)"
      equations."u[i=0..N-1]" = "tanh(w[i]*u[to[i]] - total[to[i]]/N) - gap[i]*gap[to[i]] + all"
      time.end = 1
      method = {name = "euler", micro_dt = 0.1}
      ensemble.vary.a = [1, 2, 3]
      [definitions]
      all = "sum(j=0..N-1, u[j]*w[j])/N"
      "gap[i=0..N-1]" = "if(mod(i, 8) == 0, u[i], u[i] - u[to[i]])/2"
      "total[-1]" = 0
      "total[i=0..N-1]" = "total[i-1] + u[i]^2")toml",
                            {"parameters.to[i=0..N-1]=[" + links + "]"});
  EXPECT_THAT(print_model(study.problem(), Scheme::euler).text, HasSubstr("j0 = table["));
  EXPECT_LE(difference(solve(study), solve(study, {.backend = Backend::reference}), 1e-12, 1e-12),
            1);
}

TEST(Loops, EventsAndFeaturesOfArrays) {
  const Solved rod = solve(
      heated_rod({"N=199", "method.rtol=1e-8", "events.double={at=0.5, set={'u[i=1..N]'='2*u[i]'}}",
                  "features.peak[i=1..2]={max='u[50*i]'}"}));
  EXPECT_NEAR(rod.end(0, 99), 2 * rod_value(199, 100, 0.1), 1e-7);
  EXPECT_NEAR(rod.sink->feature(0, 0), 2 * rod_value(199, 50, 0.05), 1e-7);
  EXPECT_NEAR(rod.sink->feature(0, 1), 2 * rod_value(199, 100, 0.05), 1e-7);
}

TEST(Loops, AutoTellsAGapFromAnEvenSpectrumInALargeModel) {
  const auto choice = [](const Study& study) {
    return choose_scheme({study.problem(), Scheme::automatic});
  };
  EXPECT_EQ(choice(Study::load(source_path("examples/bgk.toml"), {.set = {"N=20"}})).scheme,
            Scheme::adaptive_pi);
  // Its diagonal is one cluster.
  const Study block = parse(R"toml(
      equations."u[i=0..13,j=0..5,k=0..5]" = """1e4*(sum(d=-1..1, u[mod(i+d, 14),j,k]
          + u[i,mod(j+d, 6),k] + u[i,j,mod(k+d, 6)]) - 9*u[i,j,k])"""
      initial.u = 1
      time.end = 1)toml");
  EXPECT_THAT(choice(block).reason, HasSubstr("no spectral gap"));
}

TEST(Loops, UnstableStepsOfALargeModelGetAWarning) {
  // Euler's limit is h = 2/(4*D*401^2) = 3.1e-5.
  const auto warnings = [](const char* step) {
    return solve(heated_rod({"N=400", "time.end=1e-3", "method.name=euler", step})).warnings;
  };
  EXPECT_THAT(warnings("method.micro_dt=3.4e-5"), HasSubstr("it needs micro_dt < 3.1"));
  EXPECT_EQ(warnings("method.micro_dt=3e-5"), "");
}

}  // namespace
}  // namespace macrostep::test
