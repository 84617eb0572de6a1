#include "macrostep/run.hpp"

#include <fmt/core.h>

#include <bit>
#include <chrono>
#include <cstdio>
#include <thread>

#include "analysis/failure.hpp"
#include "analysis/scheme_choice.hpp"
#include "analysis/stability.hpp"
#include "cpu/simd_level.hpp"
#include "io/summary.hpp"
#include "io/zarr_store.hpp"
#include "run/backends.hpp"
#include "run/magnification.hpp"
#include "run/message.hpp"
#include "run/option_checks.hpp"
#include "run/pipeline.hpp"
#include "run/team.hpp"
#include "run/verifier.hpp"

namespace macrostep {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr std::size_t kMostShardsUnreceived = 4;

// What rank 0 decides for all.
struct Plan {
  Scheme scheme;
  Backend backend;
  std::uint64_t shard;
  bool has_sink;
  std::size_t study;  // a hash, since each rank reads its own copy
};

// What a batch adds to the report.
struct Outcome {
  MemberRange members;
  Tally tally;
  Findings findings;
  bool was_stored;
};

class Run {
 public:
  Run(const Problem& problem, Sink* sink, const RunOptions& options)
      : problem_(problem),
        sink_(sink),
        options_(options),
        team_(options.team),
        layout_(problem),
        job_{.problem = problem,
             .scheme = problem.method.scheme,
             .precision = options.precision,
             .batch = options.batch},
        summary_(problem) {
    job_.heartbeat = [this] { beat(); };
    job_.warn = [this](const std::string& warning) { warn(warning); };
    job_.threads = options.threads != 0 ? options.threads : default_threads();
    job_.summary_block = options.summary ? layout_.block : 0;
    progress_.total = report_.members = layout_.members;
  }

  Report execute() && {
    const auto began = Clock::now();
    rank() == 0 ? lead() : follow();
    const auto ready = Clock::now();
    integrate();
    if (rank() != 0) return report_;

    if (store_) store_->mark_complete();
    if (sink_ != nullptr) sink_->finish();
    report_.setup_seconds = std::chrono::duration<double>(ready - began).count();
    report_.seconds = std::chrono::duration<double>(Clock::now() - ready).count();
    complete_report();
    return report_;
  }

 private:
  std::uint64_t rank() const { return team_ != nullptr ? team_->rank : 0; }
  std::uint64_t ranks() const { return team_ != nullptr ? team_->size : 1; }

  // Ranks that the launcher has not bound to cores of their own divide the node's.
  std::size_t default_threads() const {
    if (team_ == nullptr) return allowed_cores();
    return std::clamp<std::size_t>(std::thread::hardware_concurrency() / team_->local_size, 1,
                                   allowed_cores());
  }

  void warn(const std::string& warning) const {
    if (rank() != 0) return;
    if (options_.on_warning) return options_.on_warning(warning);
    std::fputs(("macrostep: warning: " + warning + "\n").c_str(), stderr);
  }

  void beat() {
    const auto now = Clock::now();
    if (now - last_beat_ < 20ms) return;
    last_beat_ = now;
    if (options_.should_stop && options_.should_stop())
      throw Interrupted("the run was interrupted");
    if (team_ != nullptr) team_->check();
    if (options_.on_progress && engine_ && rank() == 0) options_.on_progress(progress_);
  }

  template <class Condition>
  void wait_until(Condition is_met) {
    for (; !is_met(); beat()) std::this_thread::sleep_for(200us);
  }

  Message receive(std::uint64_t from) {
    std::optional<std::string> bytes;
    wait_until([&] { return (bytes = team_->try_receive(static_cast<int>(from))).has_value(); });
    return Message(std::move(bytes).value());
  }

  std::size_t study_hash() const {
    const Provenance provenance = provenance_of(problem_, job_.scheme, job_.precision);
    return std::hash<std::string>()(provenance.study + provenance.member_table);
  }

  void start_engine() {
    job_.wants_values = plan_.has_sink || !options_.store.empty() || options_.verify > 0;
    job_.device = options_.device.value_or(device_for(team_ != nullptr ? team_->local_rank : 0));
    engine_ = make_engine(job_, plan_.backend);
  }

  void lead() {
    check_options(problem_, options_);
    for (const std::string& warning : problem_.warnings) warn(warning);
    if (job_.scheme == Scheme::automatic) {
      const SchemeChoice choice = choose_scheme(job_);
      job_.scheme = choice.scheme;
      job_.lu_plan = choice.lu_plan;
      report_.method_reason = choice.reason;
    }
    if (!options_.store.empty()) store_.emplace(job_, options_);
    if (const auto warning = find_unstable_steps(problem_, job_.heartbeat)) warn(*warning);

    plan_ = {job_.scheme, options_.device ? Backend::cuda : options_.backend, 0, sink_ != nullptr,
             0};
    start_engine();
    if (store_) store_->open(engine_->kind());

    // A shard is a batch or a chunk, but small enough for every rank to get several.
    const std::uint64_t wanted =
        ranks() == 1
            ? layout_.members
            : std::min<std::uint64_t>(engine_->batch_size(), layout_.members / (4 * ranks()) + 1);
    plan_.shard = (wanted + layout_.chunk - 1) / layout_.chunk * layout_.chunk;
    if (ranks() == 1) return;
    plan_.study = study_hash();
    Message message;
    message.put(plan_);
    const std::string bytes = std::move(message).release();
    for (int other = 1; other < team_->size; ++other) team_->send(other, bytes);
  }

  void follow() {
    plan_ = receive(0).take<Plan>();
    job_.scheme = plan_.scheme;
    if (plan_.study != study_hash())
      throw InputError("this rank has read another study or member table than rank 0");
    const Backend planned = plan_.backend;
    start_engine();
    if (plan_.backend != planned)
      throw RunError("this rank has no C++ compiler, and rank 0 has one");
  }

  void integrate() {
    std::optional<ZarrChunks> chunks;
    if (!options_.store.empty()) chunks.emplace(options_.store, problem_, job_.precision);
    const bool reads_values = plan_.has_sink || options_.summary || options_.verify > 0;
    const auto reuse = options_.existing != Existing::resume ? Pipeline::Reuse::nothing
                       : reads_values                        ? Pipeline::Reuse::values
                                                             : Pipeline::Reuse::statuses;
    Pipeline pipeline(job_, *engine_, {plan_.shard, rank(), ranks()}, chunks ? &*chunks : nullptr,
                      reuse);
    Verifier verifier(job_, plan_.backend, options_.verify);
    std::optional<BlockSums> sums;
    if (options_.summary) sums.emplace(problem_, layout_);

    for (std::uint64_t first = 0; first < layout_.members; first += plan_.shard) {
      const std::uint64_t owner = first / plan_.shard % ranks();
      if (owner == rank()) {
        do_shard(std::min(first + plan_.shard, layout_.members), pipeline, verifier,
                 sums ? &*sums : nullptr);
      } else if (rank() == 0) {
        absorb_shard(receive(owner));
      }
    }
    if (team_ != nullptr) wait_until([&] { return team_->unreceived() == 0; });
  }

  void do_shard(std::uint64_t end, Pipeline& pipeline, Verifier& verifier, BlockSums* sums) {
    Message message;
    std::vector<Moments> blocks;
    for (std::uint64_t reached = 0; reached < end; beat()) {
      const auto [finished, was_stored] = pipeline.next();
      const Batch& batch = finished.batch;
      Outcome outcome{
          {batch.first, batch.count}, finished.tally, verifier.check(batch), was_stored};
      outcome.tally.renumber(batch.first);
      blocks.assign(finished.blocks.begin(), finished.blocks.end());
      if (sums != nullptr && blocks.empty()) sums->add(batch, blocks);
      rank() == 0 ? absorb(outcome, blocks, batch) : pack(message, outcome, blocks, batch);
      reached = outcome.members.end();
    }
    if (rank() == 0) return;
    wait_until([&] { return team_->unreceived() < kMostShardsUnreceived; });
    team_->send(0, std::move(message).release());
  }

  void pack(Message& message, const Outcome& outcome, std::span<const Moments> blocks,
            const Batch& batch) const {
    message.put(outcome);
    message.put_array(blocks);
    const std::size_t count = plan_.has_sink ? batch.count : 0;
    message.put_array<double>({batch.varied_data, count * problem_.ensemble.names().size()});
    message.put_array<double>({batch.value_data, count * problem_.values_per_member()});
    message.put_array<Status>({batch.status_data, count});
  }

  void absorb_shard(Message message) {
    std::vector<Moments> blocks;
    BatchBuffer buffer;
    while (!message.is_read()) {
      const auto outcome = message.take<Outcome>();
      message.take_array(blocks);
      message.take_array(buffer.varied);
      message.take_array(buffer.values);
      message.take_array(buffer.status);
      buffer.members = outcome.members;
      absorb(outcome, blocks, buffer.view(problem_, job_.precision));
    }
  }

  // On rank 0, in the order of the members.
  void absorb(const Outcome& outcome, std::span<const Moments> blocks, const Batch& batch) {
    if (outcome.tally.members[kernel::kPending] != 0)
      throw RunError("the back end left members unfinished");
    tally_.merge(outcome.tally);
    findings_.merge(outcome.findings);
    summary_.merge(blocks);
    if (sink_ != nullptr) sink_->write(batch);
    progress_.done += outcome.members.count;
    if (outcome.was_stored) progress_.resumed += outcome.members.count;
  }

  void complete_report() {
    report_.backend =
        engine_->description() + (ranks() > 1 ? fmt::format(" on {} ranks", ranks()) : "");
    report_.method = info(job_.scheme).name;
    report_.resumed = progress_.resumed;
    for (int code = kernel::kNonfinite; code < Tally::kStatuses; ++code) {
      if (tally_.members[code] > 0)
        report_.failures[static_cast<Status>(code)] = tally_.members[code];
    }
    report_.steps = tally_.work[kernel::kSteps];
    report_.rejections = tally_.work[kernel::kRejections];
    report_.evaluations = tally_.work[kernel::kEvaluations];
    report_.summary = summary_.rows();
    report_.verification = findings_.report(problem_, job_.precision);
    if (const Tally::First& first = tally_.failed; report_.failed() > 0) {
      report_.first_failure = explain_failure(job_, first.member, static_cast<Status>(first.status),
                                              std::bit_cast<double>(first.note));
    }
    if (tally_.doubts > 0) {
      warn(fmt::format(
          "'{0}' sinks too low to be resolved, and may matter there, so {1} of {2} members may be "
          "wrong, first {3}; {4}set method.atol.{0} = 1e-300 and raise method.max_steps, or write "
          "the equation for its logarithm",
          problem_.model.states.at(tally_.doubted.note - 1), tally_.doubts, report_.members,
          describe_member(problem_, tally_.doubted.member),
          job_.precision == Precision::f32 ? "use --precision f64, " : ""));
    }

    if (const auto warning = find_magnified_errors(job_, plan_.backend, tally_.suspects))
      warn(*warning);

    const std::uint64_t stiff = tally_.work[kernel::kStiffSteps];
    if (2 * stiff > report_.steps && stiff > 100 * (report_.members - report_.resumed)) {
      warn(
          fmt::format("adaptive-pi found no spectral gap that it could use at this tolerance: "
                      "stability kept {}% of its "
                      "steps short; the method rosenbrock would be faster",
                      100 * stiff / report_.steps));
    }
  }

  const Problem& problem_;
  Sink* sink_;
  const RunOptions& options_;
  Team* team_;
  Layout layout_;
  Job job_;
  Plan plan_{};
  std::optional<ZarrStore> store_;
  std::unique_ptr<Engine> engine_;
  Summary summary_;
  Tally tally_;
  Findings findings_;
  Progress progress_;
  Report report_;
  Clock::time_point last_beat_;
};

}  // namespace

Report run(const Study& study, Sink& sink, const RunOptions& options) {
  return Run(study.problem(), &sink, options).execute();
}

Report run(const Study& study, const RunOptions& options) {
  return Run(study.problem(), nullptr, options).execute();
}

}  // namespace macrostep
