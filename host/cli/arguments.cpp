#include "cli/arguments.hpp"

#include <CLI/CLI.hpp>
#include <cmath>

#include "cli/cluster.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"

namespace macrostep::cli {
namespace {

constexpr const char* kExample = R"(Example: save this as decay.toml

  [parameters]
  k = 1
  [equations]
  y = "-k*y"
  [initial]
  y = 1
  [time]
  end = 2
  [ensemble.vary]
  k = { from = 0.5, to = 2, points = 1000 }

and run it:

  macrostep run decay.toml -o decay.csv --verify 8

Exit status: 0 done; 1 the run failed; 2 bad input; 3 finished, but members failed,
--verify disagreed or an assumption of bounds does not hold.)";

// A whole number, which may be written as 1e6.
template <class Target>
void add_count(CLI::App& command, const std::string& name, Target& target, int least,
               const std::string& help) {
  const auto set = [&target, name, least](const std::string& text) {
    char* end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    if (text.empty() || *end != '\0' || value != std::trunc(value) || value < least ||
        value > 2e9) {
      throw InputError(name + " takes a whole number from " + std::to_string(least) +
                       " to 2e9, not '" + text + "'");
    }
    target = static_cast<int>(value);
  };
  command.add_option_function<std::string>(name, set, help)->type_name("N");
}

CLI::App& add_file_command(CLI::App& app, const char* name, const char* help,
                           StudyArguments& study) {
  CLI::App& command = *app.add_subcommand(name, help);
  command.add_option("STUDY", study.file, "A study file, or a model in SBML or .ode")
      ->required()
      ->type_name("");
  // One by one, since CLI11 would split a value in [ ] as a list of its own.
  command
      .add_option_function<std::string>(
          "--set", [&](const std::string& text) { study.options.set.push_back(text); },
          "Change a parameter (a=2) or a dotted key (method.name=hmm); repeatable")
      ->type_name("KEY=VALUE")
      ->trigger_on_parse();
  return command;
}

CLI::App& add_study_command(CLI::App& app, const char* name, const char* help,
                            StudyArguments& study) {
  CLI::App& command = add_file_command(app, name, help, study);
  command
      .add_option_function<std::string>(
          "--members", [&](const std::string& file) { study.options.members_file = file; },
          "A table with a row per member and a column per name")
      ->type_name("FILE.csv");
  command.add_flag("--skip-unknown-columns", study.options.skip_unknown_columns,
                   "Skip the table's columns that name nothing");
  return command;
}

void add_run_options(CLI::App& command, RunArguments& run) {
  command
      .add_option("-o,--output", run.output,
                  "Where to write the trajectories; default: standard output")
      ->type_name("FILE.csv|DIR.zarr");
  command
      .add_option("--summary", run.summary,
                  "Write count, mean, std, min and max; - for standard output")
      ->type_name("FILE.csv");
  command
      .add_option("--backend", run.backend,
                  "Default: a usable GPU for a large run, or else the CPU")
      ->type_name("auto|cuda|cpu|reference");
  command.add_option("--precision", run.precision, "Default: f64")->type_name("f64|f32");
  add_count(command, "--threads", run.options.threads, 1, "Default: the cores of the allocation");
  add_count(command, "--batch", run.options.batch, 1, "The most members at once");
  add_count(command, "--device", run.options.device, 0, "Which GPU to use");
  add_count(command, "--verify", run.options.verify, 0,
            "Rerun N evenly spread members on the reference, and compare");
  command.add_flag("--suspect-column", run.suspect_column,
                   "Add a CSV column that is 1 for members whose accuracy is in doubt");
  CLI::Option* resume =
      command.add_flag("--resume", run.resume, "Compute only what a Zarr store lacks");
  command.add_flag("--overwrite", run.overwrite, "Replace an existing Zarr store")
      ->excludes(resume);
  command.add_flag("-q,--quiet", run.quiet, "Print warnings and errors only");
}

}  // namespace

int dispatch(int argc, char** argv, Team* team) {
  CLI::App app(
      "Integrates ensembles of stiff slow-fast ODEs, a member per GPU thread or SIMD lane.",
      "macrostep");
  app.set_version_flag("--version", "macrostep " + std::string(version()));
  app.require_subcommand(0, 1);

  StudyArguments study;
  RunArguments run;
  BoundsOptions bounds;
  ConvergeOptions converge;
  bool as_json = false;
  CLI::App& run_app = add_study_command(app, "run", "Integrate every member of a study", study);
  add_run_options(run_app, run);
  CLI::App& bounds_app = add_study_command(
      app, "bounds", "Set the paper's error bounds for pi beside the measured errors", study);
  add_count(bounds_app, "--sample", bounds.sample, 1,
            "How many evenly spread members to examine; default: 16");
  CLI::App& converge_app = add_study_command(
      app, "converge", "Measure the error over the study's sweep, and fit its slope", study);
  converge_app.add_option("--against", converge.against, "The x axis")
      ->required()
      ->type_name("macro_dt|distance|PARAMETER");
  converge_app
      .add_option("--error", converge.error, "The solution to measure against; default: reduced")
      ->type_name("reduced|full");
  for (CLI::App* command : {&bounds_app, &converge_app})
    command->add_flag("--json", as_json, "Print JSON");
  CLI::App& convert_app =
      add_file_command(app, "convert", "Write an SBML or XPPAUT model as a study file", study);
  convert_app.add_option("-o,--output", run.output, "Default: standard output")
      ->type_name("FILE.toml");
  convert_app.add_flag("--overwrite", run.overwrite, "Replace an existing study file");
  const CLI::App& info_app =
      *app.add_subcommand("info", "List the back ends and devices, and why one is unavailable");
  app.add_subcommand("plot", "Draw a result, by macrostep-plot of the Python package");
  app.footer(kExample);
  run_app.footer(kExample);

  const bool leads = team == nullptr || team->rank == 0;
  if (argc > 1 && argv[1] == std::string_view("plot"))
    return leads ? plot_command(argv + 2) : kDone;
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return leads ? app.exit(request) : kDone;
  } catch (const CLI::ParseError& error) {
    throw InputError(std::string(error.what()) + "; see macrostep --help");
  }

  run.options.team = team;
  if (run_app.parsed() && team == nullptr) check_is_alone();
  if (run_app.parsed()) return run_command(study, run);
  if (!leads) return kDone;
  if (bounds_app.parsed()) return bounds_command(study, bounds, as_json);
  if (converge_app.parsed()) return converge_command(study, converge, as_json);
  if (convert_app.parsed()) return convert_command(study, run.output, run.overwrite);
  if (info_app.parsed()) return info_command();
  throw InputError(
      "a command is needed: run, bounds, converge, convert, plot or info; see macrostep --help");
}

}  // namespace macrostep::cli
