#include <cmath>
#include <fstream>

#include "tests/support/studies.hpp"
#include "util/files.hpp"

namespace macrostep::test {
namespace {

TEST(Summary, IsRightForALargeMeanAndLeavesOutFailures) {
  // 1e9 + k/1024 for k = 0..999, and as many members that fail.
  const Study study =
      scalar("0*sqrt(p)",
             small_pi_steps(
                 {"method.macro_dt=1",
                  "ensemble.vary={p=[1, -1], y={from=1e9, to='1e9 + 999/1024', points=1000}}"}));
  const SummaryRow row =
      solve(study, {.backend = Backend::cpu, .summary = true}).report.summary.at(0);
  EXPECT_EQ(row.count, 1000U);
  EXPECT_EQ(row.mean, 1e9 + 499.5 / 1024);
  EXPECT_NEAR(row.std, std::sqrt(1000.0 * 1001 / 12) / 1024, 1e-13);
  EXPECT_EQ(row.min, 1e9);
  EXPECT_EQ(row.max, 1e9 + 999.0 / 1024);
}

TEST(Summary, HasTheSameBitsForAnyBatchAndThreads) {
  const Study study =
      scalar("-p*y", small_pi_steps({"time.save=3", "method.macro_dt=0.1",
                                     "ensemble={samples=5000, vary={p={normal=[1, 1]}}}"}));
  const std::vector<SummaryRow> usual =
      run(study, {.backend = Backend::cpu, .summary = true}).summary;
  for (const std::size_t batch : {1, 77, 4096}) {
    const std::vector<SummaryRow> rows =
        run(study, {.backend = Backend::cpu, .threads = 3, .batch = batch, .summary = true})
            .summary;
    for (std::size_t i = 0; i < usual.size(); ++i) {
      EXPECT_EQ(rows.at(i).mean, usual[i].mean);
      EXPECT_EQ(rows.at(i).std, usual[i].std);
    }
  }
}

struct Counter final : Sink {
  void write(const Batch& batch) override {
    EXPECT_EQ(batch.first, members);
    members += batch.count;
    largest = std::max(largest, batch.count);
  }
  void finish() override { is_finished = true; }

  std::uint64_t members = 0;
  std::size_t largest = 0;
  bool is_finished = false;
};

TEST(Run, StreamsInOrderAndShrinksTheBatchForManySavedTimes) {
  Counter sink;
  run(scalar("-p*y",
             small_pi_steps({"time.save=10000", "ensemble.vary.p={from=0, to=1, points=4000}"})),
      sink, {.backend = Backend::cpu, .threads = 1});
  EXPECT_EQ(sink.members, 4000U);
  EXPECT_LE(sink.largest * 10'000 * sizeof(double), std::size_t{16} << 20U);
  EXPECT_TRUE(sink.is_finished);
}

TEST(Run, StopsInTheMiddleOfAMember) {
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    Counter sink;
    bool has_begun = false;
    const RunOptions options{.backend = backend,
                             .on_progress = [&](const Progress&) { has_begun = true; },
                             .should_stop = [&] { return has_begun; }};
    EXPECT_THROW(run(scalar("-p*y", small_pi_steps({"p=0", "time.end=3e8"})), sink, options),
                 Interrupted);
    EXPECT_FALSE(sink.is_finished);
  }
}

TEST(Csv, AppearsOnlyWhenTheRunIsDone) {
  const TemporaryDirectory directory;
  const std::filesystem::path path = directory.path() / "out.csv";
  write_file(path, "old");
  const Study study =
      scalar("p", small_pi_steps({"method.macro_dt=1", "method.micro_steps=0", "time.save=2",
                                  "y=0.1", "ensemble.vary.p=[0.2, '1e308*1.5']", "time.end=2"}));
  { const CsvSink abandoned(study, path); }
  EXPECT_EQ(try_read_file(path, 1000), "old");

  CsvSink sink(study, path);
  run(study, sink, {.backend = Backend::reference});
  EXPECT_EQ(try_read_file(path, 1000),
            "member,t,p,y,status\n0,0,0.2,0.1,ok\n0,2,0.2,0.5,ok\n1,0,1.5e+308,0.1,nonfinite\n1,2,"
            "1.5e+308,nan,nonfinite\n");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(directory.path()), {}), 1);
}

class Store : public testing::Test {
 protected:
  Solved into_store(Existing existing, const Settings& set = {},
                    Precision precision = Precision::f64) const {
    Settings all = small_pi_steps(
        {"method.macro_dt=0.1", "time.save=3", "ensemble.vary.p={from=0, to=1, points=100}"});
    all.insert(all.end(), set.begin(), set.end());
    return solve(scalar("-p*y", all), {.backend = Backend::cpu,
                                       .precision = precision,
                                       .batch = 7,
                                       .summary = true,
                                       .store = path_,
                                       .existing = existing});
  }

  TemporaryDirectory directory_;
  std::filesystem::path path_ = directory_.path() / "out.zarr";
};

TEST_F(Store, ResumeComputesOnlyWhatIsMissingOrCutShort) {
  const Solved whole = into_store(Existing::resume);
  const auto chunk = try_read_file(path_ / "y" / "2.0", 1000);
  std::filesystem::remove(path_ / "status" / "6");
  std::filesystem::resize_file(path_ / "y" / "2.0", 0);
  const Solved resumed = into_store(Existing::resume);
  EXPECT_EQ(resumed.report.resumed, 100U - 4 - 16);
  EXPECT_EQ(resumed.report.steps, 20U * 10);
  EXPECT_TRUE(same_bits(resumed, whole));
  EXPECT_EQ(resumed.report.summary.back().std, whole.report.summary.back().std);
  EXPECT_EQ(try_read_file(path_ / "y" / "2.0", 1000), chunk);
}

TEST_F(Store, ResumeSaysWhatDiffers) {
  into_store(Existing::refuse);
  EXPECT_THAT(message_of([&] { into_store(Existing::refuse); }),
              HasSubstr("--resume continues it"));
  EXPECT_THAT(message_of([&] { into_store(Existing::resume, {"time.end=2"}); }),
              HasSubstr("time.end was '1' and is now '2'"));
  EXPECT_THAT(message_of([&] { into_store(Existing::resume, {"method.name=seamless-hmm"}); }),
              HasSubstr("the method was 'pi'"));
  EXPECT_THAT(message_of([&] { into_store(Existing::resume, {}, Precision::f32); }),
              HasSubstr("the precision was 'f64'"));
}

TEST_F(Store, OverwriteRemovesNothingButAStore) {
  std::filesystem::create_directory(path_);
  write_file(path_ / "thesis.tex", "mine");
  EXPECT_THAT(message_of([&] { into_store(Existing::overwrite); }),
              HasSubstr("not a macrostep store"));
  std::filesystem::remove(path_ / "thesis.tex");
  into_store(Existing::overwrite);
  write_file(path_ / "y" / "notes.txt", "mine");
  EXPECT_THAT(message_of([&] { into_store(Existing::overwrite); }), HasSubstr("notes.txt"));
  std::filesystem::remove(path_ / "y" / "notes.txt");
  EXPECT_EQ(into_store(Existing::overwrite, {"time.end=2"}).report.resumed, 0U);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(directory_.path()), {}), 1);
}

}  // namespace
}  // namespace macrostep::test
