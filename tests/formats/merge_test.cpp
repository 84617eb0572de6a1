#include <cmath>

#include "tests/formats/models.hpp"

namespace macrostep::test {
namespace {

class OnAModel : public testing::Test {
 protected:
  std::filesystem::path study(const std::string& tables) const {
    files_.write("models/cell.ode",
                 "par gna=2,drive=1\nrate=gna*drive\nx'=rate\naux gna=gna\n@ total=3");
    return files_.write("study.toml", "model = 'models/cell.ode'\n" + tables);
  }

 private:
  ModelFiles files_;
};

TEST_F(OnAModel, AStudyOverridesAndAdds) {
  expect_end(study("parameters.gna = 5\ninitial.x = 1\ntime.end = 2\noutputs.y = 'x/initial(x)'"),
             {{"y", 11}});
  expect_end(study("events.off = {at = 1, set = {drive = 0}}"), {{"x", 2}});
  expect_end(study("definitions.drive = 't'"), {{"x", 9}});
  expect_end(study("equations.drive = '-drive'"), {{"x", 2 - 2 * std::exp(-3)}});
  expect_end(study("equations.gna = 1"), {{"gna", 5}});
  expect_end(study("parameters.rate = 7"), {{"x", 21}});
}

TEST_F(OnAModel, ASweepTakesFeatures) {
  const Solved solved =
      solve(Study::load(study("features.area.integral = 'x'\nensemble.vary.gna = [2, 4]")));
  EXPECT_THAT(solved.study.kept(), testing::ElementsAre("x"));
  EXPECT_NEAR(solved.sink->feature(1, 0), 18, 1e-9);
}

TEST_F(OnAModel, AMisspeltNameDoesNotPassInSilence) {
  EXPECT_THAT(message_of([&] { Study::load(study("parameters.gNa = 5")); }),
              HasSubstr("study.toml:2:12: the model has no 'gNa'; did you mean 'gna'?"));
  EXPECT_THAT(expect_end(study("parameters.driv = 5"), {{"x", 6}}),
              HasSubstr("did you mean 'drive'?"));
  EXPECT_THAT(message_of([&] { Study::load(study("parameters.x = 5")); }),
              HasSubstr("already declared"));
  EXPECT_THAT(message_of([&] { parse("model = 'absent.xml'"); }), HasSubstr(":1:9: "));
}

TEST(Initial, OfADefinitionMustBeMetByTheStates) {
  const Settings logarithm{"definitions.x='exp(y)'", "initial.x=5", "keep=['x']", "time.save=[0]"};
  const auto with = [&](const std::string& start) {
    Settings set = logarithm;
    set.push_back("initial.y=" + start);
    return scalar("0", set);
  };
  EXPECT_NEAR(solve(with("log(x)"), {.backend = Backend::reference}).end(), 5, 1e-14);
  for (const char* start : {"1", "x"})
    EXPECT_THAT(message_of([&] { with(start); }),
                HasSubstr("no initial value makes it start there"));
}

}  // namespace
}  // namespace macrostep::test
