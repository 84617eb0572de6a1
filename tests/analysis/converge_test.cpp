#include "analysis/stability.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

double slope_of(const std::string& name, const Settings& set, const ConvergeOptions& options) {
  return converge(load_case(name, set), options).slope.value();
}

TEST(Converge, GivesTheSlopesOfTheIndependentRun) {
  EXPECT_NEAR(slope_of("paper_macro_step", {}, {"macro_dt"}), 1.028, 0.003);
  EXPECT_NEAR(slope_of("paper_macro_step", {"ratio=1.6"}, {"macro_dt"}), 1.264, 0.003);
  EXPECT_NEAR(slope_of("paper_eps", {}, {"eps"}), 0.947, 0.003);
  EXPECT_NEAR(slope_of("paper_distance", {}, {"distance"}), 0.991, 0.003);
  EXPECT_NEAR(slope_of("paper_distance", {"ratio=1.99", "time.end=0.1045"}, {"distance"}), 0.992,
              0.003);
}

TEST(Converge, WorksForEverySchemeAndGivesBoundsForPi) {
  // Seamless HMM takes its slope a burst ahead, so its error goes as macro_dt - 2*burst, which from
  // 0.001 to 0.02 has a slope of 1.06.
  for (const auto& [scheme, slope] :
       std::map<std::string, double>{{"pi", 1.028}, {"hmm", 1}, {"seamless-hmm", 1.06}}) {
    const Convergence result =
        converge(load_case("paper_macro_step", {"method.name=" + scheme}), {"macro_dt"});
    EXPECT_NEAR(result.slope.value(), slope, 0.01) << scheme;
    EXPECT_EQ(result.points[0].bound.has_value(), scheme == "pi");
  }
}

TEST(Converge, AgainstTheFullSolutionNeedsNoForm) {
  const Study study =
      scalar("-y^2", small_pi_steps({"method.macro_dt=p", "ensemble.vary.p=[0.01, 0.02, 0.04]"}));
  EXPECT_NEAR(converge(study, {"p", "full"}).slope.value(), 1, 0.03);
  EXPECT_THAT(message_of([&] { converge(study, {"p"}); }),
              HasSubstr("--error full works for any model"));
  EXPECT_THAT(message_of([&] { converge(load_case("paper_eps"), {"a"}); }),
              HasSubstr("the same for every member"));
}

std::string warning_for(const std::string& name, const Settings& set) {
  return find_unstable_steps(load_case(name, set).problem(), [] {}).value_or("none");
}

TEST(Stability, StableCasesGetNoWarning) {
  for (const std::string& name : kFixedStepCases) {
    if (name != "paper_distance") {
      EXPECT_EQ(warning_for(name, {}), "none") << name;
    }
  }
}

TEST(Stability, CountsByThePapersAssumptionsWhereTheyApply) {
  // With 90 micro steps of ratio*eps, A8 needs a ratio over 0.077, and A6 one under 2.
  const std::string warning =
      warning_for("paper_macro_step", {"step=0.01", "ensemble.vary.ratio=[0.1, 0.05, 1, 2.5]"});
  EXPECT_THAT(warning, HasSubstr("2 of 4 members"));
  EXPECT_THAT(warning, HasSubstr("for member 1, A8 needs micro_steps >= 139"));
}

TEST(Stability, GoesByTheJacobianElsewhere) {
  EXPECT_THAT(warning_for("hmm", {"method.micro_dt=2.1*eps"}), HasSubstr("micro_dt < 2e-05"));
  EXPECT_THAT(warning_for("seamless_hmm", {"method.micro_steps=5"}), HasSubstr("more micro_steps"));
  EXPECT_THAT(warning_for("pi", {"fast=[]", "method.micro_steps=20"}), HasSubstr("6 of 6 members"));
  EXPECT_THAT(warning_for("pi", {"a=150"}), HasSubstr("a smaller macro_dt"));
}

}  // namespace
}  // namespace macrostep::test
