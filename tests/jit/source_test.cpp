#include <fstream>

#include "jit/cache.hpp"
#include "jit/elimination.hpp"
#include "jit/model_source.hpp"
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
