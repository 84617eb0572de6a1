#include "macrostep/run.hpp"

#include <fmt/format.h>

#include <chrono>
#include <cstdio>

#include "analysis/assumptions.hpp"
#include "analysis/scheme_choice.hpp"
#include "analysis/stability.hpp"
#include "io/summary.hpp"
#include "io/zarr_store.hpp"
#include "run/backends.hpp"
#include "run/exchange.hpp"
#include "run/option_checks.hpp"
#include "run/pipeline.hpp"
#include "run/verifier.hpp"
#include "study/identity.hpp"
#include "util/cores.hpp"

namespace macrostep {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// Plans a run, and takes this rank's members through the back end.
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
        exchange_(team_, job_),
        reporter_(job_) {
    job_.heartbeat = [this] { beat(); };
    job_.warn = [this](const std::string& warning) { warn(warning); };
    job_.compile = [this](const Build& build) { return compile(build); };
    job_.threads = options.threads != 0
                       ? options.threads
                       : allowed_cores(team_ != nullptr ? team_->neighbours : Neighbours());
    job_.summary_block = options.summary ? layout_.block : 0;
    report_.members = layout_.members;
  }

  Report execute() && {
    const auto began = Clock::now();
    rank() == 0 ? lead() : follow();
    auto ready = Clock::now();
    compiling_ = {};
    integrate();
    ready += compiling_;
    if (rank() != 0) return report_;

    if (store_) store_->mark_complete();
    if (sink_ != nullptr) sink_->finish();
    report_.setup_seconds = std::chrono::duration<double>(ready - began).count();
    report_.seconds = std::chrono::duration<double>(Clock::now() - ready).count();
    report_.backend =
        engine_->description() + (ranks() > 1 ? fmt::format(" on {} ranks", ranks()) : "");
    reporter_.complete(report_, plan_.backend);
    return report_;
  }

 private:
  std::uint64_t rank() const { return exchange_.rank(); }
  std::uint64_t ranks() const { return exchange_.ranks(); }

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
    if (options_.on_progress && engine_ && !is_compiling_ && rank() == 0)
      options_.on_progress(reporter_.progress());
  }

  std::string compile(const Build& build) {
    const auto tell = [&](bool has_begun) {
      if (options_.on_compile && rank() == 0) options_.on_compile(has_begun);
    };
    const auto began = Clock::now();
    tell(true);
    is_compiling_ = true;
    std::string binary = build();
    is_compiling_ = false;
    tell(false);
    compiling_ += Clock::now() - began;
    return binary;
  }

  std::size_t study_hash() const { return std::hash<std::string>()(identity_of(problem_)); }

  void start_engine() {
    job_.wants_values = plan_.has_sink || !options_.store.empty() || options_.verify > 0;
    job_.device = options_.device.value_or(device_for(team_ != nullptr ? team_->local_rank : 0));
    engine_ = make_engine(job_, plan_.backend);
  }

  void choose_method() {
    // Before `explicit`, `auto` took one method for all members, and their store goes on with it.
    const auto stored =
        options_.existing == Existing::resume ? read_provenance(options_.store) : std::nullopt;
    for (const Scheme scheme : {Scheme::rosenbrock, Scheme::adaptive_pi}) {
      if (!stored || stored->method != info(scheme).name) continue;
      job_.scheme = scheme;
      report_.method_reason = "the store was begun with it";
      return;
    }
    const SchemeChoice choice = choose_scheme(job_);
    job_.scheme = choice.scheme;
    job_.begins_explicitly = true;
    job_.lu_plan = choice.lu_plan;
    report_.method_reason = choice.reason;
    // Earlier versions chose by the first and the last member.
    Job other = job_;
    other.scheme = job_.scheme == Scheme::rosenbrock ? Scheme::adaptive_pi : Scheme::rosenbrock;
    if (!stored || stored->method != other.method()) return;
    job_.scheme = other.scheme;
    report_.method_reason = "the store was begun with it";
  }

  void lead() {
    check_options(problem_, options_);
    for (const std::string& warning : problem_.warnings) warn(warning);
    if (job_.scheme == Scheme::automatic) choose_method();
    if (!options_.store.empty()) store_.emplace(job_, options_, ranks());
    std::optional<std::string> unfit = find_unstable_steps(problem_, job_.heartbeat);
    if (!unfit) unfit = find_broken_assumption(job_);
    if (unfit) warn(*unfit);

    plan_ = {
        job_.scheme, job_.begins_explicitly, options_.device ? Backend::cuda : options_.backend,
        0,           sink_ != nullptr,       0};
    start_engine();
    if (store_) store_->open(engine_->kind());
    access_store();

    // A shard is a batch or a segment, but small enough for every rank to get several.
    const std::uint64_t wanted =
        ranks() == 1
            ? layout_.members
            : std::min<std::uint64_t>(engine_->batch_size(), layout_.members / (4 * ranks()) + 1);
    const std::uint64_t unit = access_ ? access_->layout.segment : layout_.portion;
    plan_.shard = (wanted + unit - 1) / unit * unit;
    if (ranks() == 1) return;
    plan_.study = study_hash();
    exchange_.send_plan(plan_);
  }

  void follow() {
    plan_ = exchange_.receive_plan();
    job_.scheme = plan_.scheme;
    job_.begins_explicitly = plan_.begins_explicitly;
    if (plan_.study != study_hash())
      throw InputError("this rank has read another study or member table than rank 0");
    const Backend planned = plan_.backend;
    start_engine();
    if (plan_.backend != planned)
      throw RunError("this rank has no C++ compiler, and rank 0 has one");
    access_store();
  }

  void access_store() {
    if (options_.store.empty()) return;
    using Reuse = StoreAccess::Reuse;
    const bool reads_values = plan_.has_sink || options_.summary || options_.verify > 0;
    access_.emplace(options_.store, job_,
                    options_.existing != Existing::resume ? Reuse::nothing
                    : reads_values                        ? Reuse::values
                                                          : Reuse::statuses);
  }

  void integrate() {
    const auto refit = [this]() -> Engine& {
      engine_.reset();
      job_.wants_values = true;
      engine_ = make_engine(job_, plan_.backend);
      return *engine_;
    };
    Pipeline pipeline(job_, plan_.backend, *engine_, refit, {plan_.shard, rank(), ranks()},
                      access_ ? &*access_ : nullptr);
    Verifier verifier(job_, plan_.backend, options_.verify);
    std::optional<BlockSums> sums;
    if (options_.summary) sums.emplace(problem_, layout_, job_.threads);

    for (std::uint64_t first = 0; first < layout_.members; first += plan_.shard) {
      const std::uint64_t owner = first / plan_.shard % ranks();
      if (owner == rank()) {
        do_shard(std::min(first + plan_.shard, layout_.members), pipeline, verifier,
                 sums ? &*sums : nullptr);
      } else if (rank() == 0) {
        exchange_.receive_shard(owner, [this](const auto&... parts) { absorb(parts...); });
      }
    }
    exchange_.finish();
  }

  void do_shard(std::uint64_t end, Pipeline& pipeline, Verifier& verifier, BlockSums* sums) {
    std::vector<Moments> blocks;
    for (std::uint64_t reached = 0; reached < end; beat()) {
      const auto [finished, was_stored] = pipeline.next();
      const Batch& batch = finished.batch;
      Outcome outcome{{batch.first, batch.count},
                      finished.tally,
                      verifier.check(batch),
                      Suspects::of(batch),
                      was_stored};
      outcome.tally.renumber(batch.first);
      blocks.assign(finished.blocks.begin(), finished.blocks.end());
      if (sums != nullptr && blocks.empty()) sums->add(batch, blocks);
      rank() == 0 ? absorb(outcome, blocks, batch)
                  : exchange_.pack(outcome, blocks, batch, plan_.has_sink);
      reached = outcome.members.end();
    }
    if (rank() != 0) exchange_.send_shard();
  }

  // On rank 0, in the order of the members.
  void absorb(const Outcome& outcome, std::span<const Moments> blocks, const Batch& batch) {
    reporter_.add(outcome, blocks);
    if (sink_ != nullptr) sink_->write(batch);
  }

  const Problem& problem_;
  Sink* sink_;
  const RunOptions& options_;
  Team* team_;
  Layout layout_;
  Job job_;
  Plan plan_{};
  std::optional<ZarrStore> store_;
  std::optional<StoreAccess> access_;
  std::unique_ptr<Engine> engine_;
  Exchange exchange_;
  Reporter reporter_;
  Report report_;
  Clock::time_point last_beat_;
  Clock::duration compiling_{};
  bool is_compiling_ = false;
};

}  // namespace

Report run(const Study& study, Sink& sink, const RunOptions& options) {
  return Run(study.problem(), &sink, options).execute();
}

Report run(const Study& study, const RunOptions& options) {
  return Run(study.problem(), nullptr, options).execute();
}

}  // namespace macrostep
