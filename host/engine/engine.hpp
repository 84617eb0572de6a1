#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "engine/moments.hpp"
#include "kernel/tally.hpp"
#include "macrostep/sink.hpp"
#include "study/problem.hpp"

namespace macrostep {

using kernel::is_success;
using kernel::Tally;

struct MemberRange {
  std::uint64_t first = 0;
  std::uint64_t count = 0;

  std::uint64_t end() const { return first + count; }
};

/// The members of a batch: a range, or those of a list. Noise is drawn for a range alone.
struct Members : MemberRange {
  Members(MemberRange range = {}) : MemberRange(range) {}
  Members(std::uint64_t first, std::uint64_t count) : MemberRange{first, count} {}
  explicit Members(std::span<const std::uint64_t> list)
      : MemberRange{0, list.size()}, listed(list.begin(), list.end()) {}

  std::uint64_t operator[](std::size_t i) const { return listed.empty() ? first + i : listed[i]; }
  /// Writes their varied values, as [name][member].
  void fill(const Ensemble& ensemble, double* out, std::size_t threads = 1) const;

  std::vector<std::uint64_t> listed;
};

inline std::size_t scalar_bytes(Precision precision) {
  return precision == Precision::f64 ? sizeof(double) : sizeof(float);
}

/// Called often during long work, on the caller's thread. It throws to abandon the work.
using Heartbeat = std::function<void()>;

using Build = std::function<std::string()>;
/// Runs a build and returns its binary. It lets a run show and time its compilations.
using Builder = std::function<std::string(const Build&)>;

struct LuPlan;

/// What a run asks of a back end.
struct Job {
  const Problem& problem;
  Scheme scheme;  ///< never `automatic`
  Precision precision = Precision::f64;
  std::size_t threads = 1;
  std::size_t batch = 0;  ///< the most members at once; 0 leaves it to the back end
  int device = 0;
  bool wants_values = true;
  std::size_t summary_block = 0;  ///< if not 0, the back end may summarise blocks of this size
  Heartbeat heartbeat = [] {};
  std::function<void(const std::string&)> warn = [](const std::string&) {};
  std::shared_ptr<const LuPlan> lu_plan;  ///< if the choice of the method has made one
  /// Whether `scheme` is only for the stiff members; see HandOver.
  bool begins_explicitly = false;
  Builder compile = [](const Build& build) { return build(); };

  /// Such as "rosenbrock" or "explicit+rosenbrock".
  std::string method() const;
  /// The members whose results fit in `bytes`; at least one.
  std::size_t members_within(std::size_t bytes) const;
};

struct Finished {
  Batch batch;  ///< has no data if the job wants no values and there are `blocks`
  Tally tally;
  std::span<const Moments> blocks;  ///< [block][row], if the back end has summarised
  /// [member], the notes `kernel::kDoubt`. There if the tally has marked members and the batch
  /// data.
  const unsigned long long* doubts = nullptr;
};

/// A back end that is ready for one job. Batches finish in the order in which they were submitted.
class Engine {
 public:
  Engine() = default;
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  virtual ~Engine() = default;

  /// The back end and all else that the last digits depend on, such as "cpu avx2".
  virtual std::string kind() const = 0;
  virtual std::string description() const { return kind(); }
  virtual std::size_t batch_size() const = 0;
  /// How many batches may be under way at once.
  virtual std::size_t depth() const = 0;
  virtual void submit(const Members& members) = 0;
  /// Waits for the oldest batch, which stays valid until the next call of either function.
  virtual Finished collect() = 0;
};

/// `values` has the rows of the problem's schema.
Batch batch_over(const Problem& problem, MemberRange members, Precision precision,
                 const double* varied, const double* values, const unsigned char* status);

inline double value_in(const Batch& batch, std::size_t row, std::size_t i) {
  return batch.value_data[row * batch.count + i];
}

/// The memory of one batch on the host.
struct BatchBuffer {
  Members members;
  std::vector<double> varied;
  std::vector<double> values;
  std::vector<unsigned char> status;
  std::vector<unsigned long long> work;
  std::vector<std::uint8_t> suspect;  ///< may be empty if none is

  /// Makes room for these members. `varied` is left for the caller to fill.
  void reset(const Problem& problem, const Members& range);
  Batch view(const Problem& problem, Precision precision) const;
  Finished finished(const Problem& problem, Precision precision) const;
};

/// Such as "member 3 (k = 0.5)".
std::string describe_member(const Problem& problem, std::uint64_t member);

Tally tally_of(const unsigned char* status, const unsigned long long* work, std::size_t count);

}  // namespace macrostep
