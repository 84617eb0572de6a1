// What a study asks for: outputs, features, saved times and labels.
#include <fmt/format.h>

#include <set>

#include "study/identity.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

using testing::ElementsAre;

constexpr const char* kDecay = R"(parameters = {k = 1}
definitions = {flux = "k*y"}
equations = {y = "-flux"}
initial = {y = 1}
time = {end = 2}
)";

double initial_value(const Settings& set) {
  const Study study = parse(kDecay, set);
  const Model& model = study.problem().model;
  return model.tape(model.initial)[0];
}

TEST(Results, HoldTheStatesAndOutputsUnlessTheStudySaysWhatToKeep) {
  EXPECT_THAT(parse(kDecay, {"outputs={b='y', a='2*b'}"}).kept(), ElementsAre("y", "b", "a"));
  EXPECT_THAT(parse(kDecay, {"keep=['flux', 'k']"}).kept(), ElementsAre("flux", "k"));
  const Study nothing = parse(kDecay, {"keep=[]", "time.save=[0, 1]", "features.top={max='y'}"});
  EXPECT_THAT(nothing.times(), ElementsAre(2));
  EXPECT_EQ(nothing.problem().schema.rows(), 1U);
}

TEST(Results, AreSavedOverARange) {
  const auto times = [](const std::string& range) {
    return parse(kDecay, {"time.save=" + range}).times();
  };
  EXPECT_THAT(times("{from=1, points=3}"), ElementsAre(1, 1.5, 2));
  EXPECT_THAT(times("{to=0.4, step=0.1}"), ElementsAre(0, 0.1, 0.2, testing::DoubleEq(0.3), 0.4));
  EXPECT_THAT(times("{step=0.75}"), ElementsAre(0, 0.75, 1.5));
  EXPECT_THAT(times("{from=1, step=5}"), ElementsAre(1));
  EXPECT_THAT(times("{from=0.01, to=1, points=3, log=true}"), ElementsAre(0.01, 0.1, 1));
}

TEST(UserFunctions, HaveArgumentsOfTheirOwnAndComeBeforeBuiltInOnes) {
  EXPECT_EQ(initial_value({"k=5", "definitions.f(k, t)=g(k) - t", "definitions.g(x)=x*k",
                           "initial.y=f(2, 3)"}),
            7);
  EXPECT_EQ(initial_value({"definitions.mod(a, b)=a + b", "initial.y=mod(7, 2)"}), 9);
}

TEST(UserFunctions, ThatDoubleAreRefusedAtOnce) {
  Settings set{"definitions.f0(x)=sin(x)"};
  for (int i = 1; i < 40; ++i)
    set.push_back(fmt::format("definitions.f{0}(x)=f{1}(f{1}(x))", i, i - 1));
  EXPECT_THAT(message_of([&] { parse(kDecay, set); }), HasSubstr("over the limit"));
}

TEST(Results, RefuseWhatCannotBeMeantAndSayWhere) {
  for (const auto& [lines, cause] : std::vector<std::pair<std::string, std::string>>{
           {"features.a = {max = 'y', from = 3}",
            ":6:33: features.a.from = 3 is outside the span [0, 2]"},
           {"features.a = {max = 'y', from = 1, to = 1}",
            ":6:41: features.a.to: the window from 1 to 1 is empty"},
           {"features.a = {maxi = 'y'}", ":6:15: features.a: unknown kind 'maxi'"},
           {"features.a = {max = 'y', min = 'y'}", "two kinds"},
           {"features.a = {from = 1}", "needs a kind"},
           {"features = {a = 'b', b = 'a + 1'}", ":6:17: circular definition: a -> b -> a"},
           {"features.a = '1 + flux'", ":6:19: features.a: 'flux' changes with time"},
           {"features = {a = {max = 'y'}, b = {min = 'y - a'}}",
            "not known until the run has ended"},
           {"features.a = {count = 'y'}", "needs a condition"},
           {"features.a = {count = 'y == 1'}", "needs a condition"},
           {"features.y = {max = 'y'}", "already declared"},
           {"features.status = {max = 'y'}", "column of the results"},
           {"outputs.y = '2*y'", "already declared"},
           {"keep = []\noutputs.flux = 'flox'", "did you mean 'flux'"},
           {"keep = ['flax']", ":6:9: cannot keep 'flax'"},
           {"keep = ['y', 'y']", "kept twice"},
           {"keep = ['k']\nensemble.vary.k = [1, 2]", "in the results already"},
           {"ensemble.labels = ['id']", "needs a column of the member table"}}) {
    EXPECT_THAT(message_of([&, &text = lines] { parse(kDecay + text); }), HasSubstr(cause));
  }
  for (const auto& [set, cause] : std::vector<std::pair<Settings, std::string>>{
           {{"definitions.f(x)=g(x)", "definitions.g(x)=f(x)"}, "circular definition: f -> g -> f"},
           {{"definitions.f(x, x)=x"}, "two arguments"},
           {{"definitions.f(x=x"}, "is no function"},
           {{"definitions.f(=1"}, "is no function"},
           {{"definitions.f(x)=x*q"}, "unknown name 'q'"},
           {{"definitions.f(x)=x", "initial.y=f(1, 2)"}, "f takes 1 argument, not 2"},
           {{"time.save={from=-1, points=2}"}, "outside [0, 2]"},
           {{"time.save={from=1}"}, "either points or step"},
           {{"time.save={points=3, log=true}"}, "above 0"},
           {{"time.save={step=1e-9}"}, "over the limit"}}) {
    EXPECT_THAT(message_of([&, &settings = set] { parse(kDecay, settings); }), HasSubstr(cause));
  }
}

TEST(Labels, FollowTheRowsOfTheTable) {
  const Study study = Study::parse(
      kDecay, {.set = {"ensemble={labels=['Subject ID', 'n'], samples=2, vary.y=[1, 2]}"},
               .members = {{"subject id", {}, {"a", "b"}}, {"k", {1, 2}}, {"n", {17, 18}}}});
  EXPECT_THAT(study.labels(), ElementsAre("Subject_ID", "n"));
  std::string seen;
  for (std::uint64_t member = 0; member < study.members(); ++member) seen += study.label(member, 0);
  EXPECT_EQ(seen, "aabbaabb");
  EXPECT_EQ(study.label(2, 1), "18");
}

TEST(Identity, IsOfMeaningAndNotOfText) {
  const auto identity = [](const Settings& set) {
    return identity_of(parse(kDecay, set).problem());
  };
  EXPECT_EQ(identity({"equations.y=-(y * k)", "method.rtol=1e-6", "parameters.unused=3"}),
            identity({}));
  std::set<std::string> seen{identity({})};
  for (const char* change :
       {"k=2", "y=2", "equations.y=flux", "time.start=1", "time.save=2", "method.atol=1e-9",
        "keep=[]", "outputs.a=y", "outputs.a=2*y", "features.a={max='y'}", "features.a={min='y'}",
        "features.a={min='y', to=1}", "ensemble.vary.k=[1, 2]", "ensemble.vary.k=[1, 3]",
        "ensemble.vary.k={uniform=[1, 2]}", "ensemble={seed=1, vary.k={uniform=[1, 2]}}"}) {
    EXPECT_TRUE(seen.insert(identity({change})).second) << change;
  }
}

}  // namespace
}  // namespace macrostep::test
