#include <fmt/format.h>

#include <cmath>

#include "tests/support/event_studies.hpp"

namespace macrostep::test {
namespace {

const RunOptions kOnCpu{.backend = Backend::cpu};
const RunOptions kOnReference{.backend = Backend::reference};

class WithEvents : public testing::TestWithParam<EventStudy> {};
INSTANTIATE_TEST_SUITE_P(Study, WithEvents, testing::ValuesIn(event_studies()),
                         [](const auto& info) { return info.param.name; });

TEST_P(WithEvents, IsRightOnTheCpuAndTheReference) {
  const Solved solved = expect_right(GetParam(), {.backend = Backend::cpu, .verify = 1});
  EXPECT_EQ(solved.warnings, "");
  EXPECT_EQ(solved.report.verification.disagreements, 0U) << solved.report.verification.advice;
  expect_right(GetParam(), kOnReference);
  if (solved.report.method != "rosenbrock")
    expect_right(GetParam(), kOnCpu, {"method.name=rosenbrock"});
}

TEST(Events, AreTakenByAdaptivePi) {
  for (const char* name :
       {"bouncing_ball", "ball_comes_to_rest", "thermostat", "fast_state_settles_again"})
    expect_right(event_study(name), kOnCpu, {"method.name=adaptive-pi"});
}

TEST(Events, AreTakenWithAFixedStep) {
  const Settings pi{"method={name='pi', micro_dt=1e-6, micro_steps=2, macro_dt=2e-4}"};
  for (const char* name :
       {"start_on_the_surface", "repeated_doses", "thermostat", "start_saved_times_and_end",
        "one_instant_and_a_cascade", "manners", "extinction", "moving_appointment"}) {
    expect_right(event_study(name), kOnCpu, pi, 5e-3);
    // The reference takes the same steps, so it must agree however long they are.
    const Study coarse = parse(event_study(name).text, {pi[0], "method.macro_dt=0.013"});
    const Verification check =
        solve(coarse, {.backend = Backend::cpu, .verify = 1}).report.verification;
    EXPECT_EQ(check.disagreements + check.undecided, 0U) << name << ": " << check.advice;
  }
  // The velocity jumps at t = 1, and any error in the steps decides on which side of the jump a
  // time saved there lies. So the ball is looked at just before it and just after.
  EventStudy ball = event_study("bouncing_ball");
  ball.expected = {0.001999, -1.998, 0.000999, 0.998, 0.25, 0, 0.015, 0.05, 3, 0.25};
  for (const RunOptions& options : {kOnCpu, kOnReference})
    expect_right(ball, options, {pi[0], "time.save=[0.999, 1.001, 1.5, 2.6]"}, 5e-3);
  expect_right(event_study("fast_state_settles_again"), kOnCpu,
               {"method={name='hmm', micro_dt=1e-6, micro_steps=2, macro_dt=2e-4}"}, 1e-3);
}

TEST(Events, MayLiftAStateFromNextToNothing) {
  const Study study = scalar("-y", {"initial.y=1e-27", "events.dose={at=0.5, set={y='y + 1'}}"});
  EXPECT_NEAR(solve(study, kOnReference).end(), std::exp(-0.5), 1e-4);
}

// Floats are 2 apart there, and the doses a quarter.
TEST(Events, NoDoseIsLostLateInAFloat32Run) {
  const EventStudy late{"late",
                        R"(equations.n = 0
      initial.n = 0
      time = {end = 3e7, save = [20000001.2, 20000001.25, 3e7]}
      events.dose = {at = {from = 2e7, every = 0.25, count = 100}, set = {n = "n + 1"}})",
                        {5, 6, 100},
                        0};
  for (const Settings& set : {Settings{}, small_pi_steps({"method.macro_dt=1e6"})})
    expect_right(late, {.backend = Backend::cpu, .precision = Precision::f32}, set);
}

// In float32, t is rounded down about as often as up.
TEST(Events, ALagOfZeroIsLikeATinyOneInFloat32) {
  const Study study = parse(event_study("lag_of_zero").text, {"ensemble.vary.lag=[0, 1e-9, 1e-5]"});
  const Solved solved = solve(study, {.backend = Backend::cpu, .precision = Precision::f32});
  for (std::size_t member = 0; member < 3; ++member)
    EXPECT_NEAR(solved.end(member), event_study("lag_of_zero").expected[0], 1e-4) << member;
}

// Event e appends its number as a digit, so the result spells the order of the firings.
TEST(Events, ManyFireInOrderOfTimeAndThenOfTheFile) {
  constexpr int kEvents = 24;
  constexpr int kModulus = 1'000'003;
  std::string text = "parameters.lag = 0\nequations.n = 0\ninitial.n = 0\ntime.end = 20\n";
  for (int e = 0; e < kEvents; ++e) {
    text += fmt::format(
        "events.e{0} = {{at = [{1}, 'lag + {2}'], set = {{n = 'mod(31*n + {0}, {3})'}}}}\n", e,
        e * 5 % 7, 7 + e * 3 % 5, kModulus);
  }
  const Study study = parse(text, {"ensemble.vary.lag={from=0, to=10, points=11}"});
  for (const RunOptions& options : {kOnCpu, kOnReference}) {
    const Solved solved = solve(study, options);
    for (int lag = 0; lag <= 10; ++lag) {
      int spelt = 0;
      for (int t = 0; t <= 20; ++t) {
        for (int e = 0; e < kEvents; ++e) {
          if (t == e * 5 % 7 || t == lag + 7 + e * 3 % 5) spelt = (31 * spelt + e) % kModulus;
        }
      }
      EXPECT_EQ(solved.end(lag), spelt) << lag;
    }
  }
}

// v = 1 - exp(-t) passes the threshold by a thousandth of its tolerance.
TEST(Events, FindAThresholdJustShortOfTheLimit) {
  const Study study = parse(
      "equations = {v = '1 - v', fired = 0}\ninitial = {v = 0, fired = 0}\ntime.end = 100\n"
      "events.near = {when = '1 - v < 1e-9', set = {fired = 't'}}");
  for (const RunOptions& options : {kOnCpu, kOnReference})
    EXPECT_NEAR(solve(study, options).end(0, 1), std::log(1e9), 2e-3);
}

// Each booking falls within rounding of the next remainder of 0, on either side.
TEST(Events, ARemainderAndATimeWithinRoundingAreOneInstant) {
  const std::string text = R"toml(
      parameters.next = -1
      equations = {booked = 0, kept = 0}
      initial = {booked = 0, kept = 0}
      time.end = 30.05
      events.book = {when = "mod(t, 0.1) == 0", set = {booked = "booked + 1", next = "t + 0.1"}}
      events.keep = {at = "next", set = {kept = "kept + 1"}})toml";
  const EventStudy known{"bookings", text, {300, 299}, 0};
  expect_right(known, kOnCpu);
  expect_right(known, kOnReference);
  expect_right(known, kOnCpu, {"method={name='euler', micro_dt=0.007}"});
}

// The atol of a state that starts at 0 is first guessed from the others, and here is far too wide.
TEST(Events, DoNotPileUpForTheUnitsOfAnotherState) {
  const Solved solved = solve(parse(R"toml(
      parameters = {on = 1, unit = 1}
      initial = {x = 0, big = "0.07*unit", "y[i=1..3]" = 0}
      time = {end = 4.2871, save = 9}
      [equations]
      x = "2*on - x + sin(t)/10"
      big = "0.4*big + unit/4"
      "y[i=1..3]" = "i/3 + (y[mod(i, 3) + 1] - y[i])/4 + sin(x^40/(2^40 + x^40))/10"
      [events]
      off = {when = "x > 1.05", set = {on = 0}}
      on = {when = "x < 0.95", set = {on = 1}}
      reset = {when = "sum(i=1..3, y[i]) > 2", set = {y = 0}}
      [ensemble.vary]
      unit = [1, 1e19])toml"));
  EXPECT_EQ(solved.report.failed(), 0U) << solved.report.first_failure;
  EXPECT_NEAR(solved.end(1, 0), solved.end(0, 0), 1e-4);
}

TEST(Events, WarnOfTwoTimesThatAreOneInstant) {
  const auto warnings = [](const std::string& times) {
    const Study study = scalar("0", {"ensemble.vary.p=[0.1, 0.2, 0.3]",
                                     "events.dose={at=" + times + ", set={y='y + 1'}}"});
    return solve(study, kOnReference).warnings;
  };
  EXPECT_THAT(warnings("[0.3, 0.5, '3*0.1']"),
              HasSubstr("'dose' coincide at t = 0.3, so it fires once"));
  EXPECT_THAT(warnings("[0.2, 'p']"), HasSubstr("at t = 0.2, first in member 1"));
  EXPECT_EQ(warnings("[0.25, 'p', 2, 2]"), "");
}

TEST(Events, ABallThatComesToRestFailsQuicklyAndAlone) {
  const std::string& ball = event_study("ball_comes_to_rest").text;
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    // It rests at (1 + e)/(1 - e), which is before the end for e < 0.6.
    const Study study =
        parse(ball, {"ensemble.vary={floor=[0, 100], e={from=0.001, to=0.951, points=20}}"});
    const Solved solved = solve(study, {.backend = Backend::cpu, .precision = precision});
    for (std::size_t i = 0; i < study.members(); ++i)
      EXPECT_EQ(solved.status(i), i % 20 < 12 ? Status::endless_events : Status::ok) << i;
    EXPECT_EQ(solved.sink->feature(15, 0), 3);  // e = 0.751 lands at 1, 2.502 and 3.63
    EXPECT_LT(solved.report.steps, 1000 * study.members());
    EXPECT_THAT(solved.report.first_failure, HasSubstr("the event 'bounce' fires without end"));
    EXPECT_TRUE(same_bits(
        solved, solve(study, {.backend = Backend::cpu, .precision = precision, .batch = 1})));
  }
}

TEST(Events, LeaveAMembersBitsToThatMember) {
  const std::string sweep = "ensemble.vary.T={from=15, to=20.9, points=37}";
  for (const Settings& set : {Settings{sweep}, small_pi_steps({sweep})}) {
    const Study study = parse(event_study("thermostat").text, set);
    EXPECT_TRUE(same_bits(solve(study), solve(study, {.backend = Backend::cpu, .batch = 1})));
  }
}

TEST(Events, EndAMemberThatTheyCannotServe) {
  const Study study =
      scalar("-y", {"parameters={gap=0.3, to=1}",
                    "events={kick={at={from=0.5, every='gap'}, set={y='sqrt(to)'}}, up={when='y > "
                    "5', set={y=-9}}, down={when='y < -5', set={y=9}}}",
                    "ensemble.vary={gap=[0.3, 0], to=[1, -1, 100]}"});
  for (const RunOptions& options : {kOnCpu, kOnReference}) {
    const Solved solved = solve(study, options);
    EXPECT_THAT(solved.sink->status,
                testing::ElementsAre(Status::ok, Status::nonfinite, Status::endless_events,
                                     Status::invalid, Status::invalid, Status::invalid));
    EXPECT_THAT(solved.report.first_failure,
                HasSubstr("t = 0.5: the event 'kick' sets a value that is not finite"));
  }
}

TEST(Events, ThatCannotBeMeantAreRefusedWithTheirPlace) {
  const std::string model =
      "definitions.d = '2*y'\nequations.y = '-d'\ninitial.y = 1\ntime.end = 1\nevents.e = ";
  for (const auto& [event, cause] : std::vector<std::pair<std::string, std::string>>{
           {"{at = 1, set = {z = 1}}",
            ":5:28: events.e: cannot set 'z': it is no state or parameter"},
           {"{at = 1, set = {d = 1}}", ":5:28: events.e: cannot set 'd'"},
           {"{at = {every = 0}, stop = true}", ":5:27: events.e.at.every must be above 0"},
           {"{at = {every = 1e-12}, stop = true}", "over the limit"},
           {"{at = {every = 1, count = 1.5}, stop = true}", "whole number"},
           {"{at = 'y', stop = true}", "may use parameters only"},
           {"{at = [], stop = true}", "empty list"},
           {"{when = 'y', stop = true}", "needs a condition"},
           {"{at = 1, stop = true, at_start = true}", "go with when"},
           {"{when = 'y < 0.5', at = 1, stop = true}", "needs either"},
           {"{when = 'y < 0.5'}", "needs set"},
           {"{if = 'y < 0.5'}", "unknown key"}}) {
    EXPECT_THAT(message_of([&, &text = event] { parse(model + text); }), HasSubstr(cause));
  }
  EXPECT_THAT(message_of([&] { bounds(parse(model + "{at = 1, stop = true}", small_pi_steps())); }),
              HasSubstr("does not cover events"));
}

}  // namespace
}  // namespace macrostep::test
