#include "macrostep/memory.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "study/problem.hpp"

namespace macrostep {

MemorySink::MemorySink(const Study& study) : times_(study.times().size()) {
  const Schema& schema = study.problem().schema;
  const std::size_t per_member = schema.rows();
  const double bytes = static_cast<double>(study.members()) *
                       static_cast<double>(sizeof(double) * (per_member + study.varied().size()));
  if (bytes >
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE))) {
    throw InputError(fmt::format(
        "the result takes {:.3g} GB, more than this machine's memory; write it to a Zarr store",
        bytes / 1e9));
  }
  values.resize(study.members() * schema.timed_rows());
  features.resize(study.members() * (per_member - schema.timed_rows()));
  varied.resize(study.members() * study.varied().size());
  status.resize(study.members());
  suspect.resize(study.members());
}

void MemorySink::write(const Batch& batch) {
  const std::size_t members = status.size();
  for (std::size_t i = 0; i < batch.count; ++i) {
    const std::size_t member = batch.first + i;
    status[member] = batch.status(i);
    suspect[member] = batch.suspect(i) ? 1 : 0;
    for (std::size_t name = 0; name * members < varied.size(); ++name) {
      varied[name * members + member] = batch.varied(i, name);
    }
    for (std::size_t name = 0; name * members < features.size(); ++name)
      features[name * members + member] = batch.feature(i, name);
  }
  // A batch has members fastest and the result times, so it is transposed in tiles.
  constexpr std::size_t kTile = 32;
  for (std::size_t state = 0; state < batch.states; ++state) {
    double* const courses = values.data() + (state * members + batch.first) * times_;
    for (std::size_t first = 0; first < batch.count; first += kTile) {
      const std::size_t end = std::min(first + kTile, batch.count);
      for (std::size_t time = 0; time < times_; ++time) {
        for (std::size_t i = first; i < end; ++i)
          courses[i * times_ + time] = batch.value(i, time, state);
      }
    }
  }
}

}  // namespace macrostep
