#include "run/verifier.hpp"

#include <cmath>

#include "tests/support/hard_studies.hpp"

namespace macrostep::test {
namespace {

enum class Answer { agrees, disagrees, cannot_tell };

void expect_answer(const Study& study, Answer answer, const std::string& advice) {
  const Verification check =
      solve(study, {.backend = Backend::cpu, .verify = 1}).report.verification;
  EXPECT_EQ(check.members, 1U);
  EXPECT_EQ(check.disagreements, answer == Answer::disagrees ? 1U : 0U) << check.advice;
  EXPECT_EQ(check.undecided, answer == Answer::cannot_tell ? 1U : 0U) << check.advice;
  EXPECT_THAT(check.advice, HasSubstr(advice));
}

// What the verifier makes of a result after `spoil` has had it. The study has one saved time.
template <class Spoil>
Verification check_spoilt(const Study& study, Scheme scheme, Spoil spoil) {
  const Solved solved = solve(study);
  MemorySink& sink = *solved.sink;
  spoil(sink);
  const Job job{.problem = study.problem(), .scheme = scheme};
  const Batch batch{0,       sink.status.size(), study.states().size(), Precision::f64,
                    nullptr, sink.values.data(), sink.status.data()};
  return Verifier(job, Backend::cpu, batch.count).check(batch).report(job.problem, job.precision);
}

TEST(Verify, PassesARightResultAndCatchesAWrongOne) {
  const Study study = load_case("hmm");
  EXPECT_EQ(check_spoilt(study, Scheme::hmm, [](MemorySink&) {}).disagreements, 0U);
  const Verification check = check_spoilt(study, Scheme::hmm, [](MemorySink& sink) {
    sink.values[3] += 1e-7;
    sink.status[0] = Status::nonfinite;
  });
  EXPECT_EQ(check.disagreements, 2U);
  EXPECT_NEAR(check.largest_difference, 1e-7, 1e-12);
}

TEST(Verify, CatchesAWrongResultWithATolerance) {
  const auto spoil = [](MemorySink& sink) { sink.values[0] *= 1.01; };
  EXPECT_EQ(check_spoilt(scalar("-p*y"), Scheme::rosenbrock, spoil).disagreements, 1U);
}

TEST(Verify, CatchesAWrongFeature) {
  const Study study = scalar("p*y", {"keep=[]", "features.doubled={first='y > 2'}"});
  const Job job{.problem = study.problem(), .scheme = Scheme::rosenbrock};
  const Status ok = Status::ok;
  for (const double time : {std::log(2), 0.7, std::nan("")}) {
    const Batch batch{.count = 1, .value_data = &time, .status_data = &ok};
    const Verification check =
        Verifier(job, Backend::cpu, 1).check(batch).report(job.problem, job.precision);
    EXPECT_EQ(check.disagreements, time == std::log(2) ? 0U : 1U);
    EXPECT_THAT(check.advice, HasSubstr(time == std::log(2) ? "" : "the feature 'doubled'"));
  }
}

TEST(Verify, TellsDriftFromAFault) {
  const std::string fitzhugh_nagumo =
      "equations = {v = 'v - v^3/3 - w + 0.5', w = '0.08*(v + 0.7 - 0.8*w)'}\n"
      "initial = {v = -1, w = 1}\ntime = {end = 400, save = 2001}";
  for (const char* rtol : {"method.rtol=1e-4", "method.rtol=1e-6", "method.rtol=1e-9"})
    expect_answer(parse(fitzhugh_nagumo, {rtol}), Answer::agrees, "");
  expect_answer(parse(fitzhugh_nagumo, {"time.end=4000"}), Answer::agrees, "drift");
}

TEST(Verify, AgreesAtSwitchesAndAtLateTimes) {
  for (const char* name : {"dry_friction", "daily_by_mod", "robertson_late"})
    expect_answer(parse(hard_study(name).text), Answer::agrees, "");
}

TEST(Verify, SaysWhichToleranceToTighten) {
  expect_answer(parse(hard_study("slow_passage").text, {"method.atol=1e-11"}), Answer::disagrees,
                "lower method.atol");
}

// Each is within 100*(atol + rtol*|y|), or what that makes of an output, and wrong by its own size.
TEST(Verify, DoesNotAgreeWhereAColumnIsFarForItsSize) {
  const auto check = [](const Study& study, Scheme scheme, double error) {
    return check_spoilt(study, scheme, [=](MemorySink& sink) { sink.values.back() += error; });
  };
  const Settings small{"y=1e-9", "time.save=[1]"};
  for (const auto& [study, scheme, error] : std::vector<std::tuple<Study, Scheme, double>>{
           {scalar("-p*y", {"y=1e-3", "method.atol=1e-4"}), Scheme::rosenbrock, 1e-3},
           {scalar("-p*y", {"p=23", "y=1e8"}), Scheme::rosenbrock, 5e-3},
           {scalar("-p*y", {"outputs.rest=1e5*(y - 0.367879)", "keep=['rest']"}),
            Scheme::rosenbrock, 0.53},
           {scalar("-p*y", small_pi_steps(small)), Scheme::pi, 1e-10}}) {
    const Verification found = check(study, scheme, error);
    EXPECT_EQ(found.undecided, 1U) << error << found.advice;
    EXPECT_THAT(found.advice, HasSubstr("too much for a value of this size")) << error;
  }
}

TEST(Verify, CannotTellWhichOfTwoTiedPeaksIsMeant) {
  const Study study = scalar("p*cos(t)", {"time.end=10", "keep=[]", "features.top={argmax='y'}"});
  const Job job{.problem = study.problem(), .scheme = Scheme::rosenbrock};
  const Status ok = Status::ok;
  std::string advice;
  for (const double time : {M_PI / 2, 5 * M_PI / 2}) {
    const Batch batch{.count = 1, .value_data = &time, .status_data = &ok};
    advice += Verifier(job, Backend::cpu, 1).check(batch).report(job.problem, job.precision).advice;
  }
  EXPECT_THAT(advice,
              HasSubstr("differs by 6.28 in the feature 'top', whose extreme is flat or tied"));
}

TEST(Verify, MeasuresAColumnThatEndsAtZeroByItsSizeOnTheWay) {
  expect_answer(scalar("-p*y", {"p=100"}), Answer::agrees, "");
  expect_answer(scalar("-p*sin(t)", {"time.end=pi/2"}), Answer::agrees, "");
}

TEST(Verify, CannotTellOfChaosOfTwoFailuresOrOfNothing) {
  expect_answer(parse("equations = {x = '10*(y - x)', y = 'x*(28 - z) - y', z = 'x*y - 8/3*z'}\n"
                      "initial = {x = 1, y = 0, z = 0}\ntime = {end = 100, save = 11}"),
                Answer::cannot_tell, "verify a shorter span");
  expect_answer(scalar("p*y^2", {"time.end=2"}), Answer::cannot_tell, "fails on the reference too");
  expect_answer(scalar("p*y^2", small_pi_steps({"time.end=2"})), Answer::cannot_tell,
                "fails on the reference too");
  expect_answer(scalar("-p*y", {"method.max_steps=2"}), Answer::cannot_tell,
                "raise method.max_steps");
  expect_answer(scalar("-p*y", {"time.save=[0]"}), Answer::cannot_tell, "nothing was compared");
}

}  // namespace
}  // namespace macrostep::test
