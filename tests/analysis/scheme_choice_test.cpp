#include "analysis/scheme_choice.hpp"

#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

// Densely coupled, with one cluster of fast modes unless `odd` takes x[1] out of it.
Study cluster(const Settings& set) {
  return parse(R"toml(
      parameters = {N = 40, fast = 1e6, odd = "fast"}
      definitions.mean = "sum(i=1..N, x[i])/N"
      equations.y = "-mean"
      equations."x[1]" = "odd*(y + mean/4 - x[1])"
      equations."x[i=2..N]" = "fast*(y + mean/4 - x[i])"
      initial = {y = 1, x = 0}
      time.end = 1
      method.rtol = 1e-4)toml",
               set);
}

Scheme stiff_method(const Settings& set) {
  const Study study = cluster(set);
  return choose_scheme({study.problem(), Scheme::automatic}).scheme;
}

TEST(SchemeChoice, FollowsTheNominalValuesAndNoMember) {
  for (const char* members : {"[1e6, 1e6]", "[1e6, 2000]", "[2000, 2000]"}) {
    const std::string vary = std::string("ensemble.vary.odd=") + members;
    EXPECT_EQ(stiff_method({vary}), Scheme::adaptive_pi) << members;
    EXPECT_EQ(stiff_method({"odd=2000", vary}), Scheme::rosenbrock) << members;
  }
}

TEST(SchemeChoice, ANominalValueMayBeWrittenInTermsOfAnother) {
  const Study study = cluster({"ensemble.vary={odd=[1], fast=[2], y=[3]}"});
  EXPECT_THAT(study.problem().model.nominal, testing::UnorderedElementsAre(1e6, 1e6, 1));
}

TEST(SchemeChoice, NominalValuesThatShowNoGapLeaveTheMethodThatNeedsNone) {
  EXPECT_EQ(stiff_method({"fast=0", "ensemble.vary.fast=[1e6]"}), Scheme::rosenbrock);
  EXPECT_EQ(stiff_method({"odd=2*odd", "ensemble.vary.odd=[1e6]"}), Scheme::rosenbrock);
}

}  // namespace
}  // namespace macrostep::test
