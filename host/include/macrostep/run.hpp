#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "macrostep/sink.hpp"
#include "macrostep/study.hpp"

namespace macrostep {

enum class Backend { automatic, cuda, cpu, reference };

/// What to do when the Zarr store exists already.
enum class Existing { refuse, resume, overwrite };

struct Progress {
  std::uint64_t done = 0;  ///< members, those resumed included
  std::uint64_t resumed = 0;
  std::uint64_t total = 0;
};

class Team;

struct RunOptions {
  Backend backend = Backend::automatic;
  Precision precision = Precision::f64;
  std::size_t threads = 0;    ///< 0: all allowed cores
  std::size_t batch = 0;      ///< the most members at once; 0: chosen by the back end
  std::optional<int> device;  ///< which GPU
  std::uint64_t verify = 0;   ///< how many members to rerun on the reference
  bool summary = false;       ///< whether to fill `Report::summary`

  std::filesystem::path store;  ///< a Zarr store to write
  Existing existing = Existing::refuse;

  /// All three are called on the thread that called `run`. Warnings go to standard error by
  /// default. When `should_stop` returns true, `run` throws Interrupted.
  std::function<void(const std::string&)> on_warning;
  std::function<void(const Progress&)> on_progress;
  std::function<bool()> should_stop;

  Team* team = nullptr;  ///< for macrostep's own use: the ranks of an MPI job

  /// Called on that thread too: with true as a kernel begins to compile, and with false after it.
  std::function<void(bool)> on_compile;
};

/// What is kept at a saved time, or a feature, over the members that have not failed and have a
/// finite one.
struct SummaryRow {
  double t = 0;  ///< NaN for a feature
  std::string state;
  std::uint64_t count = 0;
  double mean = 0;
  double std = 0;  ///< divides by count - 1
  double min = 0;
  double max = 0;
};

struct Verification {
  std::uint64_t members = 0;
  std::uint64_t disagreements = 0;  ///< members that differ by more than is allowed
  double largest_difference = 0;
  double largest_ratio = 0;        ///< of a difference to what is allowed
  std::uint64_t worst_member = 0;  ///< the one with that ratio
  std::uint64_t undecided = 0;     ///< members of which it cannot be told; the rest agree
  std::string advice;              ///< on the gravest finding, if there is any
};

struct Report {
  std::string backend;
  std::string method;  ///< for `auto`, what it took: one method, or two as "explicit+rosenbrock"
  std::string method_reason;  ///< why `auto` chose it; empty for a named method

  std::uint64_t members = 0;
  std::uint64_t resumed = 0;                 ///< found in the store
  std::map<Status, std::uint64_t> failures;  ///< members by status, `ok` and `stopped` left out

  /// Summed over the members computed, less any attempt of `explicit` that `auto` gave up, and
  /// less the tighter solves.
  std::uint64_t steps = 0;
  std::uint64_t rejections = 0;
  std::uint64_t evaluations = 0;

  double setup_seconds = 0;  ///< checks and compilation
  double seconds = 0;        ///< integration and output

  std::vector<SummaryRow> summary;
  Verification verification;
  std::string first_failure;  ///< its member, time, equation and likely cause; empty if none failed
  std::uint64_t stopped = 0;  ///< members that an event has stopped
  std::uint64_t solved_again = 0;  ///< more tightly, of the members computed
  std::uint64_t suspects = 0;      ///< members that this has not settled; see `Batch::suspect`

  std::uint64_t failed() const {
    std::uint64_t count = 0;
    for (const auto& entry : failures) count += entry.second;
    return count;
  }
};

/// Integrates every member. Members that fail are counted in the report; they are no exception.
/// Throws InputError, RunError or Interrupted, or what a sink or a callback throws.
MACROSTEP_API Report run(const Study& study, Sink& sink, const RunOptions& options = {});
/// The same with no sink, for a store or a summary alone.
MACROSTEP_API Report run(const Study& study, const RunOptions& options);

/// "auto", "cuda", "cpu" or "reference"; "f64" or "f32". Both throw InputError.
MACROSTEP_API Backend parse_backend(std::string_view name);
MACROSTEP_API Precision parse_precision(std::string_view name);

}  // namespace macrostep
