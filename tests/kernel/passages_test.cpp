#include <numbers>

#include "tests/support/sample.hpp"

// Events and features on noisy paths. The steps are long, so that a bias of the order of their root
// would be many standard errors.
namespace macrostep::test {
namespace {

using std::numbers::pi;

// The reference must replay some members, and none may depend on another.
Solved solve_and_replay(const std::string& text, Settings set = {}) {
  Solved solved = solve(parse(text, set));
  EXPECT_EQ(solved.report.failed(), 0U) << solved.report.first_failure;
  set.emplace_back("ensemble.samples=40");
  const Study few = parse(text, set);
  const Solved whole = solve(few);
  EXPECT_LE(difference(whole, solve(few, {.backend = Backend::reference}), 1e-8, 1e-8), 1);
  EXPECT_TRUE(same_bits(whole, solve(few, {.backend = Backend::cpu, .batch = 1})));
  return solved;
}

void expect_mean(const Sample& sample, double exact) {
  EXPECT_NEAR(sample.mean, exact, 4 * sample.error_of_mean());
}

TEST(Passages, AnEventThatChangesNothingLeavesThePathAsItIs) {
  const std::string plain = R"toml(
      parameters = {rung = 0.1, firings = 0, noted = 0}
      equations = {x = 0, s = "1 - s^3"}
      noise = {x = 1, s = "s/2"}
      initial = {x = 0, s = 0.9}
      time = {end = 1, save = 3}
      method = {name = "euler", micro_dt = 0.02}
      ensemble = {samples = 10000, seed = 1}
)toml";
  const std::string watched = plain + R"toml(
      events.climb = {when = "x > rung", set = {rung = "rung + 0.1"}}
      events.recross = {when = "s > 1", set = {firings = "firings + 1"}}
      events.timer = {when = "t > 0.3 and t < 0.777", set = {noted = "t"}}
      [features]
      rungs = {final = "10*rung - 1"}
      fired = {final = "firings"}
      crossed = {count = "s > 1"})toml";
  const Solved solved = solve_and_replay(watched);
  const Solved free =
      solve(parse(plain, {"ensemble.samples=200"}), {.backend = Backend::reference});
  for (std::size_t member = 0; member < 200; ++member) {
    for (const std::size_t state : {0, 1})
      EXPECT_NEAR(solved.end(member, state), free.end(member, state), 1e-12);
    EXPECT_EQ(solved.sink->feature(member, 1), solved.sink->feature(member, 2));
  }
  EXPECT_GT(feature_of(solved, 1).mean, 3);
  // By the reflection principle, x passes the level a with the probability erfc(a/sqrt(2)).
  double rungs = 0;
  for (int k = 1; k < 100; ++k) rungs += std::erfc(0.1 * k / std::numbers::sqrt2);
  expect_mean(feature_of(solved, 0), rungs);
}

// Brownian motion from a wall at 0, with what the wall has had to add. A mirror has k = 1.
constexpr const char* kWall = R"toml(
    fast = ["f"]
    keep = ["x", "added"]
    parameters = {k = 0, top = 1e9, eps = 1e-6}
    equations = {x = 0, added = 0, f = "(1 - f)/eps"}
    noise.x = 1
    initial = {x = 0, added = 0, f = 1}
    time.end = 1
    method = {name = "euler", micro_dt = 0.1}
    events.wall = {when = "x < 0", set = {x = "-k*x", added = "added - (1 + k)*x"}}
    events.out = {when = "x > top", stop = true}
    features = {lowest = {min = "x"}, ended = {final = "t"}, highest = {max = "x"}}
    ensemble = {samples = 20000, seed = 1})toml";

TEST(Passages, AWallReflectsThePath) {
  const auto expect_reflected = [](const Solved& solved, double rounding) {
    expect_mean(ends_of(solved, 0), std::sqrt(2 / pi));
    expect_mean(ends_of(solved, 1), std::sqrt(2 / pi));
    for (std::size_t member = 0; member < solved.study.members(); ++member)
      ASSERT_NEAR(solved.sink->feature(member, 0), 0, rounding) << member;
  };
  for (const char* kind : {"k=0", "k=1"})
    expect_reflected(solve_and_replay(kWall, {kind, "eps=1"}), 1e-9);
  expect_reflected(
      solve(parse(kWall, {"eps=1"}), {.backend = Backend::cpu, .precision = Precision::f32}), 1e-5);
}

TEST(Passages, AMirrorHoldsWhereAnEquationSwitchesToo) {
  const Solved solved = solve_and_replay(kWall, {"k=1", "eps=1", "equations.f=sign(x)"});
  expect_mean(ends_of(solved, 0), std::sqrt(2 / pi));
  for (std::size_t member = 0; member < solved.study.members(); ++member)
    ASSERT_GT(solved.end(member, 0), -1e-9) << member;
}

TEST(Passages, TheReferenceLeavesASurfaceOnWhichTimeStarts) {
  const Study study = scalar("0", {"noise.y=1", "method={name='euler', micro_dt=0.1}",
                                   "events.end={when='t > 0', stop=true}"});
  EXPECT_EQ(solve(study, {.backend = Backend::reference}).status(), Status::stopped);
}

TEST(Passages, AMeanExitTimeIsRight) {
  const Settings euler{"eps=1", "method.micro_dt=0.01"};
  // The noise of x is 2*f, where f is -1/2 and 1/2 by turns.
  const Settings hmm{
      "equations.f=-f/eps", "initial.f=0.5", "noise.x=2*f",
      "method={name='hmm', micro_dt='2*eps', micro_steps=3, burn_in=0, macro_dt=0.01}"};
  for (Settings set : {euler, hmm}) {
    set.insert(set.end(), {"top=1", "time.end=30"});
    const Solved solved = solve_and_replay(kWall, set);
    expect_mean(feature_of(solved, 1), 1);
    EXPECT_NEAR(feature_of(solved, 2).mean, 1, 1e-9);
  }
}

TEST(Passages, FeaturesSeeTheCrossingsAndPeaksWithinAStep) {
  const Solved solved = solve_and_replay(R"toml(
      keep = []
      equations = {"x[i = 1..2]" = 0, s = "s"}
      noise = {"x[i = 1..2]" = 1, s = "s/2"}
      initial = {"x[i = 1..2]" = 0, s = 1}
      time.end = 15
      method = {name = "euler", micro_dt = 0.02}
      ensemble = {samples = 4000, seed = 1}
      [features]
      interval = {first = "x[1] < -1 or x[1] > 1"}
      disc = {first = "x[1]^2 + x[2]^2 > 1"}
      doubled = {first = "s > 2"}
      peak = {max = "x[2]", to = 1})toml");
  expect_mean(feature_of(solved, 0), 1);
  expect_mean(feature_of(solved, 1), 0.5);
  expect_mean(feature_of(solved, 2), std::numbers::ln2 / (1 - 0.125));
  expect_mean(feature_of(solved, 3), std::sqrt(2 / pi));
}

// x, a and r are martingales whatever their amplitudes. Their events end steps, which v must not
// feel.
TEST(Passages, EventsThatChangeTheEquationsKeepTheLaw) {
  const Solved solved = solve_and_replay(R"toml(
      parameters = {b = 1, c = 1, reached = 0, alive = 1}
      equations = {x = 0, w = 0, v = 0, a = 0, r = 0}
      noise = {x = "b", w = "c", v = 1, a = "alive", r = "sqrt(r)"}
      initial = {x = 0.1, w = 0, v = 0, a = 0.5, r = 0.3}
      time.end = 1
      method = {name = "euler", micro_dt = 0.1}
      events.below = {when = "x < 0", set = {b = 3}}
      events.above = {when = "x > 0", set = {b = 1}}
      events.freeze = {when = "t > 0.05", set = {c = 0}}
      events.reach = {when = "v > 0.3", set = {reached = 1}}
      events.absorb = {when = "a < 0", set = {a = 0, alive = 0}}
      events.floor = {when = "r < 0", set = {r = 0}}
      features.has_reached = {final = "reached"}
      ensemble = {samples = 40000, seed = 1})toml");
  expect_mean(ends_of(solved, 0), 0.1);
  const Sample w = ends_of(solved, 1);
  EXPECT_NEAR(w.variance, 0.05, 4 * w.error_of_variance());
  const Sample v = ends_of(solved, 2);
  expect_mean(v, 0);
  EXPECT_NEAR(v.variance, 1, 4 * v.error_of_variance());
  expect_mean(ends_of(solved, 3), 0.5);
  expect_mean(sample_of(solved, [&](std::size_t member) { return solved.end(member, 3) == 0; }),
              std::erfc(0.5 / std::numbers::sqrt2));
  expect_mean(ends_of(solved, 4), 0.3);
  expect_mean(feature_of(solved, 0), std::erfc(0.3 / std::numbers::sqrt2));
}

// At each crossing a step's drift is ten times its noise.
TEST(Passages, ASwiftCrossingCountsOnce) {
  const Solved solved = solve(parse(R"toml(
      equations.x = "cos(t)"
      noise.x = 0.03
      initial.x = 0
      time.end = 12
      method = {name = "euler", micro_dt = 0.09}
      features.rises = {count = "x > 0.1"}
      ensemble.samples = 400)toml"),
                              {.backend = Backend::reference});
  EXPECT_EQ(feature_of(solved, 0).mean, 2);
}

TEST(Passages, EventsThatSetEachOtherOffStillPileUp) {
  const Study study = parse(kWall, {"eps=1", "top=0.5", "time.end=20", "ensemble.samples=1",
                                    "events.wall={when='x < 0', set={x='top'}}",
                                    "events.out={when='x > top', set={x=0}}"});
  EXPECT_EQ(solve(study, {.backend = Backend::reference}).status(), Status::endless_events);
}

}  // namespace
}  // namespace macrostep::test
