#include <cmath>

#include "study/problem.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

using Values = std::vector<double>;

Ensemble ensemble_of(const std::string& vary, const StudyOptions& options = {}) {
  return Study::parse(
             "parameters = {a = 0, b = 0, c = 0}\nequations.y = 0\ninitial.y = 0\ntime.end = "
             "1\n[ensemble.vary]\n" +
                 vary,
             options)
      .problem()
      .ensemble;
}

TEST(Ensemble, IsAxesTimesRowsTimesSamplesWithTheLastFastest) {
  const Ensemble ensemble =
      ensemble_of("b = [1, 2]\na = {from = 1e-6, to = 1e-4, points = 3, log = true}",
                  {.set = {"ensemble.samples=2"}, .members = {{"y", {7, 8}}}});
  EXPECT_EQ(ensemble.size(), 24U);
  EXPECT_EQ(ensemble.names(), (std::vector<std::string>{"b", "a", "initial.y"}));
  EXPECT_EQ(ensemble.member(1), (Values{1, 1e-6, 7}));
  EXPECT_EQ(ensemble.member(2), (Values{1, 1e-6, 8}));
  EXPECT_EQ(ensemble.member(4), (Values{1, 1e-5, 7}));
  EXPECT_EQ(ensemble.member(23), (Values{2, 1e-4, 8}));
  EXPECT_EQ(ensemble.spread(3), (std::vector<std::uint64_t>{0, 11, 23}));
}

TEST(Ensemble, IndicesPastTwoToThe32AreRight) {
  const Ensemble ensemble = ensemble_of(
      "a = {from = 0, to = 99999, points = 100000}\nb = {from = 0, to = 99999, points = 100000}\nc "
      "= {uniform = [0, 1]}");
  const Values far = ensemble.member(9'876'543'210);
  EXPECT_DOUBLE_EQ(far[0], 98765);
  EXPECT_DOUBLE_EQ(far[1], 43210);
  EXPECT_NE(ensemble.member(5)[2], ensemble.member((1ULL << 32U) + 5)[2]);
}

TEST(Ensemble, ADrawDependsOnSeedMemberAndNameAlone) {
  const auto draw = [](const std::string& vary, const std::string& seed, std::size_t column) {
    return ensemble_of(vary, {.set = {"ensemble.samples=9", "ensemble.seed=" + seed}})
        .member(7)[column];
  };
  const double alone = draw("a = {uniform = [0, 1]}", "3", 0);
  EXPECT_EQ(alone, draw("c = [1, 2]\nb = {uniform = [0, 1]}\na = {uniform = [0, 1]}", "3", 2));
  EXPECT_NE(alone, draw("a = {uniform = [0, 1]}", "4", 0));
  EXPECT_NE(alone, draw("b = {uniform = [0, 1]}", "3", 0));

  // Philox2x64-10 from its definition, so that a seed keeps its members in every release.
  std::uint64_t left = 7;
  std::uint64_t right = 0xAF63DC4C8601EC8CULL;  // the published FNV-1a of "a"
  for (std::uint64_t round = 0, key = 3; round < 10; ++round, key += 0x9E3779B97F4A7C15ULL) {
    const __uint128_t product = static_cast<__uint128_t>(0xD2B74407B1CE6E93ULL) * left;
    left = static_cast<std::uint64_t>(product >> 64U) ^ key ^ right;
    right = static_cast<std::uint64_t>(product);
  }
  EXPECT_EQ(alone, (static_cast<double>(left >> 12U) + 0.5) * 0x1p-52);
}

TEST(Ensemble, DrawsHaveTheirLawsMoments) {
  constexpr std::size_t kCount = 40'000;
  const Ensemble ensemble = ensemble_of(
      "a = {uniform = [1, 3]}\nb = {normal = [2, 0.5]}\nc = {loguniform = [1, 100]}\ny = "
      "{lognormal = [1, 2]}",
      {.set = {"ensemble.samples=40000"}});
  Values values(4 * kCount);
  ensemble.fill(0, kCount, values.data());
  const Values means{2, 2, std::log(10.0), 1};
  const Values deviations{1 / std::sqrt(3.0), 0.5, std::log(10.0) / std::sqrt(3.0), 2};
  for (std::size_t law = 0; law < 4; ++law) {
    double sum = 0;
    double squares = 0;
    for (std::size_t i = 0; i < kCount; ++i) {
      const double value = values[law * kCount + i];
      const double standard = ((law < 2 ? value : std::log(value)) - means[law]) / deviations[law];
      sum += standard;
      squares += standard * standard;
    }
    EXPECT_NEAR(sum / kCount, 0, 0.02) << law;  // four standard errors
    EXPECT_NEAR(squares / kCount, 1, 0.03) << law;
  }
}

}  // namespace
}  // namespace macrostep::test
