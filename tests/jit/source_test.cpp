#include <fstream>

#include "expr/derivative.hpp"
#include "expr/tape.hpp"
#include "jit/cache.hpp"
#include "jit/elimination.hpp"
#include "jit/model_source.hpp"
#include "jit/strength.hpp"
#include "tests/support/studies.hpp"
#include "util/files.hpp"

namespace macrostep::test {
namespace {

TEST(ModelSource, HoldsNoneOfTheUsersText) {
  const Study study = parse(
      "parameters.secret = 1\ndefinitions.hidden = 'secret*private_y'\nequations.private_y = "
      "'-hidden'\ninitial.private_y = 1\ntime.end = 1");
  const std::string text = print_model(study.problem(), Scheme::rosenbrock).text;
  for (const char* name : {"secret", "hidden", "private_y"})
    EXPECT_THAT(text, testing::Not(HasSubstr(name)));
}

TEST(ModelSource, NumbersAreArgumentsAndChangeNoText) {
  const auto text_for = [](const Settings& set) {
    return print_model(load_case("pi", set).problem(), Scheme::pi).text;
  };
  EXPECT_EQ(text_for({}),
            text_for({"eps=1", "y=0", "time.end=7", "time.save=9", "method.macro_dt=0.5",
                      "method.micro_steps=3", "ensemble.vary.b=[3]"}));
  EXPECT_NE(text_for({}), text_for({"equations.y=-y"}));
}

TEST(ModelSource, ASharedWholeExponentIsAProduct) {
  const auto calls_pow = [](const std::string& n) {
    const Study study =
        parse("parameters.n = 2\nequations.y = '-y^n'\ninitial.y = 1\ntime.end = 1", {n});
    return print_model(study.problem(), Scheme::rosenbrock).text.find("pow(") != std::string::npos;
  };
  EXPECT_FALSE(calls_pow("n=3"));
  EXPECT_TRUE(calls_pow("n=2.5"));
  EXPECT_TRUE(calls_pow("ensemble.vary.n=[2, 3]"));
}

// The rates of a channel, in each form that is rewritten, and some that must not be.
TEST(Strength, GatingRatesShareExponentialsAndKeepTheirValuesAndSlopes) {
  const Study study = parse(R"toml(
parameters.k = 7
initial = {v = 0, a = 0, b = 0, c = 0, d = 0, e = 0, f = 0}
time.end = 1
[equations]
v = "exp(-(v + 65)/80)"
a = "exp((-65 - v)/20)/(1 + exp(-3.5 - 0.1*v))"
b = "0.1*(v + 40)/(1 - exp(-(v + 40)/10))"
c = "(v - 3)/(exp((v - 3)/k) - 1)"
d = "exp(-v/18)"
e = "exp(v/20)"
f = "exp(-(v + 900)/40)"
)toml");
  const Model& model = study.problem().model;
  Graph graph = model.graph;
  std::vector<NodeId> written = model.rhs;
  std::vector<NodeId> reduced = reduce_strength(graph, written);
  const auto exponentials = std::ranges::count_if(graph.schedule(reduced), [&](NodeId id) {
    return graph.calls(id, "exp") || graph.calls(id, "exprel");
  });
  EXPECT_EQ(exponentials, 5);

  for (auto* roots : {&written, &reduced}) {
    for (const NodeId slope :
         differentiate(graph, *roots, graph.leaf(Op::state, 0), SteepSlopes::zeroed))
      roots->push_back(slope);
  }
  Tape expected(graph, written, model.shared);
  Tape actual(graph, reduced, model.shared);
  for (int quarter = -400; quarter <= 200; ++quarter) {
    const std::array<double, 7> u{quarter / 4.0};
    expected.evaluate(0, u.data());
    actual.evaluate(0, u.data());
    for (std::size_t k = 0; k < written.size(); ++k) {
      // A slope may be 0 where its value is not.
      const double of_slope = k < u.size() ? 0 : 1e-11 * std::abs(expected[k]);
      EXPECT_NEAR(actual[k], expected[k], 1e-14 * std::abs(expected[k % u.size()]) + of_slope)
          << k << " at " << u[0];
    }
  }
}

TEST(Elimination, AvoidsTheFillOfAnArrow) {
  // With the hub first, elimination in the given order would fill the whole matrix.
  std::vector<std::vector<std::size_t>> arrow{{0, 1, 2, 3, 4, 5}};
  for (std::size_t i = 1; i < 6; ++i) arrow.push_back({0, i});
  const Elimination plan = plan_elimination(arrow);
  EXPECT_EQ(plan.entries, 16U);
  EXPECT_EQ(plan.operations, 5U);
  EXPECT_EQ(color_columns({{0, 1}, {0, 1, 2}, {1, 2, 3}, {2, 3}}),
            (std::vector<std::size_t>{0, 1, 2, 0}));
}

class Cache : public testing::Test {
 protected:
  std::string fetch(const std::string& recipe) {
    return cached_binary(recipe, [&] { return recipe + " built " + std::to_string(++builds_); })
        .bytes;
  }

  TemporaryDirectory home_;
  Environment variable_{"XDG_CACHE_HOME", home_.path()};
  int builds_ = 0;
};

TEST_F(Cache, BuildsEachRecipeOnce) {
  EXPECT_EQ(fetch("a"), "a built 1");
  EXPECT_EQ(fetch("b"), "b built 2");
  EXPECT_EQ(fetch("a"), "a built 1");
  EXPECT_EQ(std::filesystem::status(home_.path() / "macrostep").permissions(),
            std::filesystem::perms::owner_all);
}

TEST_F(Cache, RebuildsADamagedEntry) {
  fetch("a");
  const std::filesystem::path entry =
      std::filesystem::directory_iterator(home_.path() / "macrostep")->path();
  std::ofstream(entry, std::ios::app) << "x";
  EXPECT_EQ(fetch("a"), "a built 2");
  std::filesystem::resize_file(entry, 0);
  EXPECT_EQ(fetch("a"), "a built 3");
  EXPECT_EQ(fetch("a"), "a built 3");
}

TEST_F(Cache, DoesWithoutADirectoryThatOthersCanWrite) {
  fetch("a");
  std::filesystem::permissions(home_.path() / "macrostep", std::filesystem::perms::all);
  EXPECT_EQ(fetch("a"), "a built 2");
}

TEST_F(Cache, DoesWithoutADirectoryThatCannotBeMade) {
  write_file(home_.path() / "macrostep", "a file in the way");
  EXPECT_EQ(fetch("a"), "a built 1");
  EXPECT_EQ(fetch("a"), "a built 2");
}

}  // namespace
}  // namespace macrostep::test
