#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "macrostep/sink.hpp"
#include "macrostep/study.hpp"

namespace macrostep {

/// Keeps a whole result in memory.
class MACROSTEP_API MemorySink final : public Sink {
 public:
  /// Throws InputError if the result is larger than the machine's memory.
  explicit MemorySink(const Study& study);

  void write(const Batch& batch) override;

  /// `state` counts among those of `Study::kept`.
  double value(std::size_t member, std::size_t time, std::size_t state) const {
    return values[(state * status.size() + member) * times_ + time];
  }
  double feature(std::size_t member, std::size_t name) const {
    return features[name * status.size() + member];
  }

  std::vector<double> values;         ///< [state][member][time]
  std::vector<double> varied;         ///< [name][member]
  std::vector<double> features;       ///< [name][member]
  std::vector<Status> status;         ///< [member]
  std::vector<std::uint8_t> suspect;  ///< [member], 1 where `Batch::suspect`

 private:
  std::size_t times_;
};

}  // namespace macrostep
