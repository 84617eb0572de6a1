// What a new user is told of a first study.
#include "study/problem.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

TEST(Advice, AKeyThatIsCloseToNoneGetsAllTheChoices) {
  for (const auto& [setting, advice] : std::vector<std::pair<std::string, std::string>>{
           {"ensemble.vary.p={from=0, to=1, step=0.1}", "from, to, points, log"},
           {"ensemble.vary.p={from=0, to=1, num=5}", "from, to, points, log"},
           {"time.dt=0.1", "the choices are start, end, save"},
           {"method.dt=0.1", "micro_dt"},
           {"sweep.p=[1, 2]", "a sweep goes under [ensemble.vary]"},
           {"ensemble.sample=2", "did you mean 'samples'?"}}) {
    const Settings set{setting};
    EXPECT_THAT(message_of([&] { scalar("-p*y", set); }), HasSubstr(advice));
  }
}

TEST(Advice, ADerivativeIsWrittenByItsStatesName) {
  for (const std::string line : {"v' = \"-v\"", "v'=-v", "dv/dt = \"-v\"", "  d v / dt = -v"}) {
    EXPECT_THAT(message_of([&] { parse("[equations]\n" + line + "\n"); }),
                testing::AllOf(HasSubstr(":2:"), HasSubstr("write v = \"...\"")));
  }
}

TEST(Advice, AVariedNameThatNothingUsesGetsAWarning) {
  const auto warnings = [](const std::string& slope, Settings set = {}) {
    set.emplace_back("ensemble.vary.p=[1, 2]");
    return scalar(slope, set).problem().warnings;
  };
  EXPECT_THAT(warnings("-y", {"definitions.idle=2*p"}),
              testing::ElementsAre(HasSubstr("'p' is varied, but nothing in the run uses it")));
  EXPECT_THAT(warnings("-p*y"), testing::IsEmpty());
  for (const char* use : {"y=p", "outputs.o=p*y", "features.f=p", "events.e={at='p', stop=true}",
                          "method={name='euler', micro_dt='p/10'}"})
    EXPECT_THAT(warnings("-y", {use}), testing::IsEmpty()) << use;
}

}  // namespace
}  // namespace macrostep::test
