// Members and right-hand sides per second with a fixed step, on the CPU and on a GPU if there is
// one, and the ratios that the targets are set in.
#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <map>
#include <string>

#include "cpu/simd_level.hpp"
#include "macrostep/macrostep.hpp"
#include "native_loops.hpp"
#include "run/backends.hpp"

namespace macrostep {
namespace {

constexpr int kRepetitions = 15;
constexpr double kEvaluationsPerMember = 9100;

// A micro step of the polynomial model takes this many instructions if products are fused:
// x + a*y, times y; b*y, times y less x, times 1/eps; and the two Euler updates.
constexpr double kPolynomialInstructions = 7;
constexpr const char* kPolynomial = R"x(y = "-(x + a*y)*y"
x = "(b*y*y - x)/eps")x";
constexpr const char* kPaper = R"x(y = "-x*y - a*y^2"
x = "(-x + sin(b*y)^2)/eps")x";

Study make_study(const char* equations, int members) {
  return Study::parse(fmt::format(R"(
parameters = {{ eps = 1e-5, a = 1, b = 0.1 }}
initial = {{ y = 1, x = "sin(b)^2" }}
time.end = 1
method = {{ name = "pi", micro_dt = 1e-6, micro_steps = 90, macro_dt = 0.01 }}
ensemble.vary.b = {{ from = 0.1, to = 1, points = {} }}
[equations]
{})",
                                  members, equations));
}

struct Discard final : Sink {
  void write(const Batch& /*batch*/) override {}
};

void count(benchmark::State& state, double members_per_iteration) {
  const auto rate = benchmark::Counter::kIsIterationInvariantRate;
  state.counters["members"] = {members_per_iteration, rate};
  state.counters["rhs"] = {members_per_iteration * kEvaluationsPerMember, rate};
}

void scalar_loop(benchmark::State& state) {
  constexpr int kMembers = 256;
  while (state.KeepRunning()) {
    for (int i = 0; i < kMembers; ++i)
      benchmark::DoNotOptimize(peers::scalar_paper_member(1, 0.1 + 0.9 * i / (kMembers - 1)));
  }
  count(state, kMembers);
}

void vector_peak(benchmark::State& state) {
  double lanes = 0;
  while (state.KeepRunning()) lanes = peers::vector_arithmetic(chosen_simd_level().vector_bytes);
  count(state, lanes / kPolynomialInstructions / kEvaluationsPerMember);
}

void whole_run(benchmark::State& state, const char* equations, int members,
               const RunOptions& options) {
  const Study study = make_study(equations, members);
  Discard sink;
  run(study, sink, options);
  while (state.KeepRunning()) run(study, sink, options);
  count(state, members);
}

// The engine alone, with the summary on the device so that no trajectory is copied.
void gpu_kernel(benchmark::State& state, Precision precision) {
  const Study study = make_study(kPaper, 1 << 22);
  Backend backend = Backend::cuda;
  const auto engine = make_engine({.problem = study.problem(),
                                   .scheme = Scheme::pi,
                                   .precision = precision,
                                   .wants_values = false,
                                   .summary_block = 256},
                                  backend);
  const MemberRange members{0, std::min<std::uint64_t>(engine->batch_size(), study.members())};
  engine->submit(members);
  while (state.KeepRunning()) {
    engine->submit(members);
    engine->collect();
  }
  count(state, static_cast<double>(members.count));
}

// Keeps each benchmark's best rate, since other work on the machine only ever slows one.
class Ratios : public benchmark::ConsoleReporter {
 public:
  Ratios() : ConsoleReporter(OO_Tabular) {}

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.run_type != Run::RT_Iteration || run.error_occurred) continue;
      double& best = rates_[run.run_name.function_name];
      best = std::max<double>(best, run.counters.at("rhs"));
    }
    ConsoleReporter::ReportRuns(runs);
  }

  void print(const char* what, const std::string& name, const std::string& peer, double target) {
    if (!rates_.contains(name) || !rates_.contains(peer)) return;
    const double ratio = rates_[name] / rates_[peer];
    fmt::print("{:<58} {:6.2f}  target {:.2f}{}\n", what, ratio, target,
               ratio < target ? "  MISSED" : "");
  }

 private:
  std::map<std::string, double> rates_;
};

bool has_real_gpu() {
  const BackendInfo cuda = backends().front();
  return cuda.available && cuda.details.front().find("simulated") == std::string::npos;
}

template <class... Arguments>
void add(const std::string& name, Arguments... arguments) {
  benchmark::RegisterBenchmark(name.c_str(), arguments...)
      ->UseRealTime()
      ->Unit(benchmark::kMillisecond)
      ->MinTime(0.2)
      ->Repetitions(kRepetitions);
}

}  // namespace
}  // namespace macrostep

int main(int argc, char** argv) {
  using namespace macrostep;
  benchmark::Initialize(&argc, argv);
  const RunOptions one_core{.backend = Backend::cpu, .threads = 1};
  add("paper/scalar_loop", scalar_loop);
  add("paper/one_core", whole_run, kPaper, 1 << 15, one_core);
  add("paper/two_cores", whole_run, kPaper, 1 << 15,
      RunOptions{.backend = Backend::cpu, .threads = 2});
  add("polynomial/vector_peak", vector_peak);
  add("polynomial/f64", whole_run, kPolynomial, 1 << 17, one_core);
  add("polynomial/f32", whole_run, kPolynomial, 1 << 17,
      RunOptions{.backend = Backend::cpu, .precision = Precision::f32, .threads = 1});
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    if (!has_real_gpu()) break;
    add(fmt::format("cuda/{}/kernel", to_string(precision)), gpu_kernel, precision);
    add(fmt::format("cuda/{}/with_transfers", to_string(precision)), whole_run, kPaper, 1 << 22,
        RunOptions{.backend = Backend::cuda, .precision = precision});
  }

  Ratios ratios;
  benchmark::RunSpecifiedBenchmarks(&ratios);
  fmt::print("\n{}{}\n", chosen_simd_level().name,
             has_real_gpu() ? "" : "; there is no GPU, so nothing was measured on one");
  ratios.print("the paper's system on one core, over a scalar loop", "paper/one_core",
               "paper/scalar_loop", 4);
  ratios.print("two cores over one", "paper/two_cores", "paper/one_core", 1.7);
  ratios.print("a polynomial model, over the core's vector arithmetic rate", "polynomial/f64",
               "polynomial/vector_peak", 0.8);
  ratios.print("float32 over float64", "polynomial/f32", "polynomial/f64", 1.7);
}
