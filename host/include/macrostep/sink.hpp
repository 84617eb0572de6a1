#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "macrostep/errors.hpp"

namespace macrostep {

enum class Precision { f64, f32 };

/// How a member ended. The numbers are the codes stored in Zarr results.
enum class Status : std::uint8_t {
  pending = 0,
  ok = 1,
  nonfinite = 2,
  max_steps = 3,
  step_underflow = 4,
  invalid = 5,
  stopped = 6,  ///< by an event, which is no failure
  endless_events = 7,
};

constexpr bool has_succeeded(Status status) {
  return status == Status::ok || status == Status::stopped;
}

MACROSTEP_API std::string_view to_string(Status status);
MACROSTEP_API std::string_view to_string(Precision precision);

/// A view of the results of consecutive members. `i` counts from 0 within the batch.
struct Batch {
  std::uint64_t first = 0;  ///< the index of the batch's first member in the ensemble
  std::size_t count = 0;
  std::size_t states = 0;                      ///< values per saved time: those of `Study::kept`
  Precision precision = Precision::f64;        ///< of the run; values are doubles either way
  const double* varied_data = nullptr;         ///< [name][member]
  const double* value_data = nullptr;          ///< [time][state][member]
  const Status* status_data = nullptr;         ///< [member]
  const double* feature_data = nullptr;        ///< [feature][member]
  const std::uint8_t* suspect_data = nullptr;  ///< [member], 0 or 1; may be null if none is

  double varied(std::size_t i, std::size_t name) const { return varied_data[name * count + i]; }
  double value(std::size_t i, std::size_t time, std::size_t state) const {
    return value_data[(time * states + state) * count + i];
  }
  /// NaN if the member does not have it, or has failed.
  double feature(std::size_t i, std::size_t name) const { return feature_data[name * count + i]; }
  Status status(std::size_t i) const { return status_data[i]; }
  /// Whether the member has succeeded, but solving it more tightly has not settled its results.
  bool suspect(std::size_t i) const { return suspect_data != nullptr && suspect_data[i] != 0; }
};

/// Receives a run's members in order, on the thread that called `run`.
class MACROSTEP_API Sink {
 public:
  Sink() = default;
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  virtual ~Sink() = default;

  /// The batch is valid during the call only.
  virtual void write(const Batch& batch) = 0;
  /// Called after the last batch, and never after a failure.
  virtual void finish() {}
};

}  // namespace macrostep
