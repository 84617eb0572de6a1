#include <cmath>

#include "cpu/cpu_engine.hpp"
#include "cpu/simd_level.hpp"
#include "tests/support/expressions.hpp"
#include "util/files.hpp"

namespace macrostep::test {
namespace {

const RunOptions kReference{.backend = Backend::reference};

std::vector<std::string> level_names() {
  std::vector<std::string> names;
  for (const SimdLevel& level : simd_levels()) names.push_back(level.name);
  return names;
}

class EveryWidth : public testing::TestWithParam<std::string> {
  Environment level_{"MACROSTEP_SIMD", GetParam()};
};

INSTANTIATE_TEST_SUITE_P(Of, EveryWidth, testing::ValuesIn(level_names()),
                         [](const auto& info) { return info.param; });

TEST_P(EveryWidth, CasesAreRight) {
  const Solved landing = solve(load_case("pi_landing"));
  EXPECT_THAT(landing.report.backend, HasSubstr(GetParam()));
  EXPECT_LE(case_error("pi_landing", landing, 1e-9, 1e-9), 1);
  EXPECT_LE(case_error("hmm_weights", solve(load_case("hmm_weights")), 1e-9, 1e-9), 1);
  for (const char* method : {"method.name=rosenbrock", "method.name=adaptive-pi"}) {
    EXPECT_LE(case_error("stiff_kaps", solve(load_case("stiff_kaps", {method})), 1e-10, 1e-7), 100);
  }
}

TEST_P(EveryWidth, FunctionsAgreeWithTheReference) {
  const Study study = evaluating(kEveryFunction);
  const Solved expected = solve(study, kReference);
  EXPECT_EQ(expected.report.failed(), 0U);
  EXPECT_LE(difference(solve(study), expected, 1e-14, 1e-14), 1);
  EXPECT_LE(difference(solve(study, {.backend = Backend::cpu, .precision = Precision::f32}),
                       expected, 1e-5, 1e-5),
            1);
}

TEST_P(EveryWidth, SineAndCosineAreRightAtAnyArgument) {
  for (const char* xs :
       {"{from=-30, to=30, points=4001}", "{from=1e-300, to=1e300, points=4001, log=true}",
        "{from=0, to='4000*pi', points=8001}"}) {
    const Study study = evaluating({"sin(x)", "cos(x)"}, xs, "0");
    EXPECT_LE(difference(solve(study), solve(study, kReference), 1e-300, 1e-15), 1) << xs;
  }
  const Study whole = evaluating({"sin(x)", "cos(x)"}, "{from=-5000, to=5000, points=10001}", "0");
  EXPECT_LE(difference(solve(whole, {.backend = Backend::cpu, .precision = Precision::f32}),
                       solve(whole, kReference), 1e-9, 4e-7),
            1);
}

TEST_P(EveryWidth, AMembersBitsDependOnItAlone) {
  // Members differ in their steps, and some take Euler steps where others take bursts.
  const auto sweep = [](int members, const std::string& method) {
    return load_case("pi_landing",
                     {"ensemble.vary={eps={loguniform=[1e-6, 1e-3]}, x={uniform=[0, 1]}}", method,
                      "ensemble.samples=" + std::to_string(members)});
  };
  for (const char* method :
       {"method.name=pi", "method={name='rosenbrock'}", "method={name='adaptive-pi'}"}) {
    const Solved all = solve(sweep(1001, method), {.backend = Backend::cpu, .threads = 1});
    for (const std::size_t batch : {1, 7, 500}) {
      EXPECT_TRUE(
          same_bits(all, solve(all.study, {.backend = Backend::cpu, .threads = 3, .batch = batch})))
          << method << batch;
    }
    for (const int members : {1, 5}) {
      const Solved few = solve(sweep(members, method));
      for (int member = 0; member < members; ++member)
        EXPECT_EQ(few.end(member), all.end(member)) << method;
    }
  }
}

TEST(Cpu, RandomExpressionsAgreeWithTheReference) {
  for (const unsigned seed : {1, 2}) {
    const Study study = evaluating_random_expressions(seed);
    const Solved solved = solve(study);
    EXPECT_EQ(solved.report.failed(), 0U);
    EXPECT_LE(difference(solved, solve(study, kReference), 1e-12, 1e-12), 1);
  }
}

TEST(Cpu, AVastModelRunsFromTables) {
  EXPECT_NEAR(solve(evaluating_a_vast_sum()).end(1, 2), 0.5 * 50'005'000 + std::sin(0.5), 1e-4);
}

TEST(Cpu, MembersPastTwoToThe32GetTheirOwnValues) {
  const Study study =
      scalar("p", small_pi_steps({"y=0", "ensemble.vary.p={from=0, to=1e10, points=10000000001}"}));
  const auto engine =
      make_cpu_engine({.problem = study.problem(), .scheme = Scheme::pi}, Compiler::find().value());
  engine->submit({(1ULL << 32U) - 2, 5});
  const Batch batch = engine->collect().batch;
  for (std::size_t i = 0; i < 5; ++i)
    EXPECT_NEAR(batch.value(i, 0, 0), 4294967294.0 + static_cast<double>(i), 1e-2);
}

TEST_P(EveryWidth, NoStageOfASmallModelIsACall) {
  const TemporaryDirectory home;
  const Environment cache("XDG_CACHE_HOME", home.path());
  solve(scalar("cos(p*t) - y*y*y", {"y=0", "time.end=1", "method={name='explicit', atol=1e-9}"}),
        {.backend = Backend::cpu});
  std::string libraries;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(home.path()))
    libraries += try_read_file(entry.path(), 1U << 24U).value_or("");
  // A function that was not inlined has its name in the symbol table.
  EXPECT_TRUE(libraries.find("macrostep_integrate") != std::string::npos);
  EXPECT_TRUE(libraries.find("Explicit") == std::string::npos);
}

TEST(Cpu, WithNoCompilerItWarnsAndUsesTheReference) {
  const Environment path("PATH", "");
  const Solved solved = solve(load_case("hmm"));
  EXPECT_EQ(solved.report.backend, "reference");
  EXPECT_THAT(solved.warnings, HasSubstr("no C++ compiler"));
  EXPECT_LE(case_error("hmm", solved, 1e-9, 1e-9), 1);
}

TEST(Cpu, AFailingCompilerFailsTheRun) {
  const Environment compiler("MACROSTEP_CXX", "false");
  EXPECT_THAT(message_of<RunError>([] { solve(load_case("hmm")); }),
              HasSubstr("failed on the kernel"));
}

}  // namespace
}  // namespace macrostep::test
