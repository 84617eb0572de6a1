#include <fmt/format.h>

#include <cmath>
#include <random>

#include "analysis/theorem.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

MemberBounds first_bounds(const Study& study) { return bounds(study, {.sample = 1}).at(0); }

Study paper(Settings set = {}) {
  set.insert(set.begin(), {"a=1", "b=0.1", "time.save=1"});
  return load_case("pi", set);
}

std::string notes_of(const Study& study) {
  return testing::PrintToString(first_bounds(study).notes);
}

TEST(Theorem, GivesTheCheckedValues) {
  struct Row {
    double eps, lambda, micro_dt, micro_steps, period, elapsed, L_f, L_g, C_g, C_star, d0, distance,
        discretization, reduction;
  };
  for (const Row& r : {Row{1e-5, 1, 1e-6, 90, 0.01, 1, 0.2, 2, 1, 2, 0, 4.516345000e-3,
                           0.1838243163, 4.409270552e-5},
                       Row{1e-5, 1, 1.6e-5, 90, 0.01, 1, 0.2, 2, 1, 2, 0, 8.560000000e-3,
                           0.1842772439, 4.409270552e-5},
                       Row{1e-4, 3, 6e-5, 60, 0.02, 0.5, 1, 1.5, 2, 4, 0.3, 0.6289945348,
                           0.2680133751, 8.739293687e-4}}) {
    const double macro_dt = r.period - r.micro_steps * r.micro_dt;
    const ErrorTerms terms = error_bounds(
        {r.eps, r.lambda, r.L_f, r.L_g, r.L_g * (1 + r.L_f), 0, r.C_g, r.C_star},
        {r.micro_dt, static_cast<int>(r.micro_steps), macro_dt, macro_dt}, r.elapsed, r.d0);
    EXPECT_NEAR(terms.distance.value() / r.distance, 1, 1e-8);
    EXPECT_NEAR(terms.discretization.value() / r.discretization, 1, 1e-8);
    EXPECT_NEAR(terms.reduction.value() / r.reduction, 1, 1e-8);
    EXPECT_NEAR(terms.total.value() / (r.discretization + r.reduction), 1, 1e-8);
  }
}

TEST(Bounds, GivenConstantsReplaceTheEnclosures) {
  const MemberBounds member = first_bounds(paper({"bounds={L_f=0.2, L_g=2, C_g=1, C_star=2}"}));
  EXPECT_NEAR(member.bound.discretization.value() / 0.1838243163, 1, 1e-8);
}

TEST(Bounds, ConstantsOfALinearModelWithTwoFastRatesAreExact) {
  // f = (2y, -3y), the manifold is (2y, -y), and G = -y + 2y/4 - y/2 = -y.
  const Constants c = first_bounds(parse(R"x(fast = ["u", "v"]
      equations = {y = "-y + u/4 + v/2", u = "2e4*y - 1e4*u", v = "-3*(v + y)/1e-4"}
      initial = {y = 1, u = 2, v = -1}
      time.end = 1
      method = {name = "pi", micro_dt = 5e-5, micro_steps = 30, macro_dt = 0.01}
      bounds.box = {y = [0, 1], u = [0, 3], v = [-2, 0]})x"))
                          .constants;
  const std::vector<double> found{c.eps, c.lambda, c.L_f, c.L_g, c.L_G, c.C_f, c.C_g, c.C_star};
  const std::vector<double> exact{1e-4, 3, 3, 1, 4, 3, 2, 1};
  for (std::size_t i = 0; i < exact.size(); ++i) EXPECT_NEAR(found[i] / exact[i], 1, 1e-9) << i;
}

TEST(Bounds, EnclosuresAreJustAboveADenseSampling) {
  for (const auto& [a, b, y0] :
       {std::array{1.0, 0.1, 1.0}, {1.0, 1.0, 1.0}, {0.1, 1.0, 5.0}, {0.5, 3.0, 2.0}}) {
    const MemberBounds member = first_bounds(
        paper({fmt::format("a={}", a), fmt::format("b={}", b), fmt::format("y={}", y0)}));
    std::array<double, 5> sampled{};
    for (int i = 0; i <= 4000; ++i) {
      const double y = std::lerp(member.box[0].low, member.box[0].high, i / 4000.0);
      const double f = std::pow(std::sin(b * y), 2);
      const double df = b * std::sin(2 * b * y);
      for (const double x : {member.box[1].low, member.box[1].high}) {
        const std::array values{df, std::max(y, std::abs(x + 2 * a * y)), f, x * y + a * y * y,
                                (df * y + f + 2 * a * y) * (f * y + a * y * y)};
        for (std::size_t k = 0; k < 5; ++k) sampled[k] = std::max(sampled[k], std::abs(values[k]));
      }
    }
    const Constants& c = member.constants;
    const std::array enclosed{c.L_f, c.L_g, c.C_f, c.C_g, c.C_star};
    for (std::size_t k = 0; k < 5; ++k) {
      EXPECT_GE(enclosed[k], sampled[k] * (1 - 1e-14)) << b << " " << k;  // the sampling rounds too
      EXPECT_LE(enclosed[k], sampled[k] * 1.1) << b << " " << k;
    }
  }
}

TEST(Bounds, TheFormIsFoundHoweverTheAlgebraIsArranged) {
  const Constants usual = first_bounds(paper()).constants;
  for (const char* arranged : {"1e5*sin(b*y)^2 - x/eps", "-(2*x - 1 + cos(2*b*y))/(2*eps)",
                               "(sin(b*y)^2 - x)*(1 + y)/(eps + eps*y)"}) {
    const Constants c = first_bounds(paper({std::string("equations.x=") + arranged})).constants;
    EXPECT_NEAR(c.eps / 1e-5, 1, 1e-12) << arranged;
    EXPECT_NEAR(c.L_f / usual.L_f, 1, 0.02) << arranged;
  }
}

TEST(Bounds, AModelWithoutTheFormIsToldWhichEntryBreaksIt) {
  const auto refusal = [](const Study& study) { return message_of([&] { first_bounds(study); }); };
  EXPECT_THAT(refusal(paper({"equations.x=(y - x*y)/eps"})),
              HasSubstr("d(x')/dx depends on a state"));
  EXPECT_THAT(refusal(paper({"equations.x=(y - x*max(1, y - 9))/eps"})),
              HasSubstr("d(x')/dx depends on a state"));
  EXPECT_THAT(refusal(paper({"equations.x=(y + x)/eps"})), HasSubstr("must be negative"));
  EXPECT_THAT(refusal(load_case("pi_forced", {"equations.q=(p - q)/eps"})),
              HasSubstr("d(q')/dp is not 0"));
  EXPECT_THAT(refusal(paper({"fast=[]"})), HasSubstr("no state is named fast"));
  EXPECT_THAT(refusal(load_case("hmm")), HasSubstr("for the method pi"));
}

TEST(Bounds, APoleOrAJumpInTheBoxBreaksAnAssumption) {
  const Study pole =
      paper({"equations.x=(1/(y + 0.3) - x)/eps", "x=1/1.3", "bounds.box.y=[-1, 1]"});
  EXPECT_THAT(notes_of(pole), HasSubstr("has a pole"));
  EXPECT_FALSE(first_bounds(pole).assumptions[0]);
  EXPECT_FALSE(first_bounds(pole).bound.total);
  EXPECT_THAT(notes_of(paper({"equations.y=-y - (y > 0.7)"})), HasSubstr("A2 fails"));
  EXPECT_THAT(notes_of(paper({"bounds.box.y=[0.9, 1]"})), HasSubstr("a box that holds the run"));
}

TEST(Bounds, ABrokenAssumptionIsToldItsRemedy) {
  EXPECT_THAT(notes_of(paper({"method.micro_steps=69"})), HasSubstr("A8 needs micro_steps >= 70"));
  EXPECT_TRUE(first_bounds(paper({"method.micro_steps=70"})).holds());
  EXPECT_THAT(notes_of(paper({"method.micro_dt=1.6*eps", "method.micro_steps=17"})),
              HasSubstr("A8 needs micro_steps >= 18"));
  EXPECT_THAT(notes_of(paper({"method.micro_dt=2*eps"})), HasSubstr("A6 needs micro_dt < 2e-05"));
  EXPECT_THAT(notes_of(paper({"method.macro_dt=eps", "time.end=0.01"})),
              HasSubstr("A6 needs macro_dt > 2e-05"));
  EXPECT_THAT(notes_of(paper({"eps=0.01", "method.micro_dt=eps", "method.micro_steps=60",
                              "method.macro_dt=1"})),
              HasSubstr("A7 needs micro_steps <="));
}

TEST(Bounds, NoMeasureExceedsItsBoundWhileTheAssumptionsHold) {
  std::mt19937 random(11);
  const auto between = [&](double low, double high) {
    return low + (high - low) * static_cast<double>(random()) * 0x1p-32;
  };
  const std::vector<std::string> shapes{"sin(c*y)^2", "tanh(c*y - z)", "c*y*z/(1 + y^2)",
                                        "exp(-c*z^2)", "cos(c*t)*y"};
  int judged = 0;
  int in_second_range = 0;
  for (int trial = 0; trial < 40; ++trial) {
    const double lambda = trial % 4 == 0 ? 1 : between(1, 4);
    const double micro = between(0.1, 0.95) * 2 / lambda;  // in units of eps
    const std::vector<double> p{std::pow(10, between(-5, -3)), between(0.2, 1.5), between(0, 1),
                                between(-1, 1), between(0.005, 0.05)};
    const auto micro_steps = 20 + random() % 80;
    const std::string& first = shapes[random() % shapes.size()];
    const MemberBounds member =
        first_bounds(parse(fmt::format(R"x(fast = ["u", "v"]
        parameters = {{eps = {}, c = {}, k = {}}}
        equations = {{y = "-u*y - k*y^2 + v/2", z = "sin(v) - k*z", u = "({} - u)/eps", v = "({} - {}*v)/eps"}}
        initial = {{y = 1, z = 0.5, u = {}, v = 0}}
        time.end = 0.4
        method = {{name = "pi", micro_dt = "{}*eps", micro_steps = {}, macro_dt = {}}})x",
                                       p[0], p[1], p[2], first, shapes[random() % shapes.size()],
                                       lambda, p[3], micro, micro_steps, p[4])));
    if (!member.holds()) continue;
    ++judged;
    in_second_range += micro > 2 / (lambda + 1) && lambda > 1 ? 1 : 0;
    for (const auto term : {&ErrorTerms::burst, &ErrorTerms::distance, &ErrorTerms::discretization,
                            &ErrorTerms::reduction, &ErrorTerms::total}) {
      EXPECT_LE((member.measured.*term).value(), (member.bound.*term).value()) << trial;
    }
  }
  EXPECT_GE(judged, 20);
  EXPECT_GE(in_second_range, 3);
}

}  // namespace
}  // namespace macrostep::test
