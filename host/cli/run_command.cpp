#include <fmt/format.h>
#include <strings.h>
#include <unistd.h>

#include <filesystem>
#include <optional>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/progress.hpp"
#include "run/team.hpp"

namespace macrostep::cli {
namespace {

namespace fs = std::filesystem;

bool is_store(const fs::path& path) {
  const fs::path extension = (path.has_filename() ? path : path.parent_path()).extension();
  return strcasecmp(extension.c_str(), ".zarr") == 0;
}

// Any other name gets CSV, as .txt and .dat may well want.
void check_is_for_csv(const fs::path& path) {
  for (const char* other :
       {".png", ".pdf", ".svg", ".jpg", ".jpeg", ".nc",      ".nc4",  ".h5", ".hdf5", ".npy",
        ".npz", ".mat", ".rds", ".xls", ".xlsx", ".parquet", ".json", ".gz", ".zip",  ".zarr"}) {
    if (strcasecmp(path.extension().c_str(), other) != 0) continue;
    throw InputError(fmt::format(
        "cannot write {}: results are written as .csv or .zarr, and a summary as .csv. `macrostep "
        "plot` draws them, and in Python macrostep.open reads them for other formats",
        path.string()));
  }
}

bool is_same_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  return a == b || fs::weakly_canonical(fs::absolute(a), ignored) ==
                       fs::weakly_canonical(fs::absolute(b), ignored);
}

std::string_view advice(Status status) {
  switch (status) {
    case Status::nonfinite:
      return "a value became NaN or infinite: the solution blew up or left a function's domain, or "
             "the steps are unstable";
    case Status::max_steps:
      return "raise method.max_steps, or loosen the tolerance or the steps";
    case Status::step_underflow:
      return "the steps shrank to nothing, as they do at a pole of the solution";
    case Status::endless_events:
      return "events pile up in a finite time, as for a ball that comes to rest; add one that "
             "stops the member before that";
    default:
      return "a step or the gap of an event is not above 0, or an initial value is not finite";
  }
}

std::string closing_line(const Report& report, Precision precision) {
  const auto computed = static_cast<double>(report.members - report.resumed);
  std::string others;
  for (const auto& [count, what] : {std::pair(report.stopped, "stopped"),
                                    {report.solved_again, "solved again"},
                                    {report.suspects, "suspect"}}) {
    if (count > 0) others += fmt::format(", {} {}", count, what);
  }
  return fmt::format(
      "{}, {}, {}: {} member{}{}, {} failed{}, {} members/s in {}; {} steps, {} rejected, {} "
      "right-hand sides",
      report.backend, report.method, to_string(precision), report.members,
      report.members == 1 ? "" : "s",
      report.resumed > 0 ? fmt::format(" ({} resumed)", report.resumed) : "", report.failed(),
      others, rounded(computed / report.seconds), duration(report.seconds), report.steps,
      report.rejections, report.evaluations);
}

bool all_agree(const Verification& check) { return check.disagreements + check.undecided == 0; }

std::string verdict(const Verification& check) {
  const std::string undecided =
      fmt::format("cannot tell for {} of {} members", check.undecided, check.members);
  if (check.disagreements == 0 && check.undecided > 0)
    return undecided + (check.undecided < check.members ? "; the others agree" : "");
  return fmt::format(
      "{} of {} members {} with the reference; the largest difference is {:.3g}, and member {} "
      "{}{}",
      check.disagreements > 0 ? check.disagreements : check.members, check.members,
      check.disagreements > 0 ? "disagree" : "agree", check.largest_difference, check.worst_member,
      std::isinf(check.largest_ratio)
          ? "has a result on one side only"
          : fmt::format("is the worst at {:.3g} of what is allowed", check.largest_ratio),
      check.undecided > 0 ? "; " + undecided : "");
}

// Faults are told even with --quiet.
void tell_outcome(const Report& report, const RunArguments& arguments) {
  for (const auto& [status, count] : report.failures) {
    tell(fmt::format("{} of {} members ended as {}: {}", count, report.members, to_string(status),
                     advice(status)));
  }
  if (!report.first_failure.empty()) tell(report.first_failure);
  const Verification& check = report.verification;
  if (!all_agree(check) || (check.members > 0 && !arguments.quiet)) {
    tell("verify: " + verdict(check));
    if (!check.advice.empty()) tell("verify: " + check.advice);
  }
  if (arguments.quiet) return;
  if (!report.method_reason.empty())
    tell(fmt::format("auto chose {}: {}", report.method, report.method_reason));
  tell(closing_line(report, arguments.options.precision));
}

// Adds to an error how to go on, if the run has got as far as its store.
template <class Failure>
[[noreturn]] void fail_with_way_on(const Failure& failure, const RunOptions& options) {
  std::error_code ignored;
  if (options.store.empty()) throw failure;
  if (!fs::exists(options.store / ".zattrs", ignored)) throw failure;
  throw Failure(fmt::format(
      "{}; {} keeps what was finished, and the same command with --resume{} continues it",
      failure.what(), options.store.string(),
      options.existing == Existing::overwrite ? " for --overwrite" : ""));
}

}  // namespace

int run_command(const StudyArguments& study_arguments, RunArguments arguments) {
  RunOptions& options = arguments.options;
  options.backend = parse_backend(arguments.backend);
  options.precision = parse_precision(arguments.precision);
  options.summary = !arguments.summary.empty();
  options.existing = arguments.resume      ? Existing::resume
                     : arguments.overwrite ? Existing::overwrite
                                           : Existing::refuse;
  if (arguments.output.empty() && !options.summary) arguments.output.push_back('-');
  if (is_store(arguments.output)) options.store = arguments.output;
  if (options.store.empty()) check_is_for_csv(arguments.output);
  check_is_for_csv(arguments.summary);
  if (options.summary && !arguments.output.empty() &&
      is_same_file(arguments.output, arguments.summary)) {
    throw InputError("-o and --summary name the same file");
  }
  const Study study = study_arguments.load();

  const bool leads = options.team == nullptr || options.team->rank == 0;
  std::optional<CsvSink> csv;
  std::optional<SummaryFile> summary;
  if (leads && !arguments.output.empty() && options.store.empty())
    csv.emplace(study, arguments.output, options.threads, arguments.suspect_column);
  if (leads && options.summary) summary.emplace(study, arguments.summary);

  ProgressDisplay display;
  options.should_stop = [] { return stop_signal() != 0; };
  options.on_warning = [&](const std::string& warning) {
    display.clear();
    tell("warning: " + warning);
  };
  if (!arguments.quiet)
    options.on_compile = [&](bool has_begun) { display.show_compiling(has_begun); };
  const bool rows_fill_terminal = arguments.output == "-" && isatty(STDOUT_FILENO) != 0;
  if (!arguments.quiet && !rows_fill_terminal)
    options.on_progress = [&](const Progress& progress) { display.update(progress); };

  Report report;
  try {
    report = csv ? run(study, *csv, options) : run(study, options);
    if (summary) summary->write(report.summary);
  } catch (const Interrupted& failure) {
    fail_with_way_on(failure, options);
  } catch (const RunError& failure) {
    fail_with_way_on(failure, options);
  }
  if (!leads) return kDone;
  display.clear();
  tell_outcome(report, arguments);
  return report.failed() > 0 || !all_agree(report.verification) ? kFlawed : kDone;
}

}  // namespace macrostep::cli
