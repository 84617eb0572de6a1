// NVRTC needs no GPU.
#include "analysis/scheme_choice.hpp"
#include "engine/hand_over.hpp"
#include "tests/support/gpu.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

class Cubin : public testing::TestWithParam<int> {};
INSTANTIATE_TEST_SUITE_P(For, Cubin, testing::Values(75, 80, 90, 120),
                         [](const auto& info) { return "sm_" + std::to_string(info.param); });

TEST_P(Cubin, EveryExampleCompilesAndTheSmallOnesStayInRegisters) {
  const std::vector<int>& known = cuda::first_nvrtc().architectures();
  if (std::find(known.begin(), known.end(), GetParam()) == known.end())
    GTEST_SKIP() << "this NVRTC is too old";
  for (const std::filesystem::path& file : example_studies()) {
    const Study study = Study::load(file);
    std::vector<Scheme> schemes{study.problem().method.scheme};
    if (schemes[0] == Scheme::automatic) {
      schemes[0] = choose_scheme({study.problem(), Scheme::automatic}).scheme;
      if (HandOver({.problem = study.problem(), .scheme = schemes[0], .begins_explicitly = true})
              .first_needed() == 0)
        schemes.push_back(Scheme::explicit_rk);
    }
    for (const Scheme scheme : schemes) {
      SCOPED_TRACE(file.string() + " by " + std::string(info(scheme).name));
      const Resources used = resources_of(study, scheme, Precision::f64, GetParam());
      EXPECT_GT(used.registers, 0);
      if (study.states().size() > 8) continue;
      if (!study.problem().model.events.empty()) {
        EXPECT_LT(used.spilled_bytes, 1200);  // docs/performance.md has the count
        continue;
      }
      EXPECT_EQ(used.spilled_bytes, 0);
      EXPECT_LE(used.local_bytes, 40);  // what CUDA's sin uses for a vast argument
    }
  }
}

TEST(Target, IsACubinWhereOneRunsAndOtherwisePtx) {
  const std::vector<int> known{75, 80, 86, 90, 120};
  EXPECT_EQ(cuda::choose_target(86, known).name(), "sm_86");
  EXPECT_EQ(cuda::choose_target(89, known).name(), "sm_86");
  EXPECT_EQ(cuda::choose_target(130, known).name(), "compute_120");
  EXPECT_THAT(message_of<RunError>([&] { cuda::choose_target(61, known); }),
              HasSubstr("older than this NVRTC supports"));
}

}  // namespace
}  // namespace macrostep::test
