#pragma once

#include <algorithm>
#include <cstddef>
#include <future>
#include <vector>

namespace macrostep {

/// Calls `work(from, to)` for ranges that cover [0, count), on up to `threads` threads that include
/// the caller's. No thread is started for less than `grain`. Passes on what `work` throws.
template <class Work>
void in_parallel(std::size_t threads, std::size_t count, std::size_t grain, const Work& work) {
  const std::size_t parts =
      std::clamp<std::size_t>(count / std::max<std::size_t>(grain, 1), 1, threads);
  const auto do_part = [&](std::size_t k) { work(count * k / parts, count * (k + 1) / parts); };
  std::vector<std::future<void>> others;
  for (std::size_t k = 1; k < parts; ++k)
    others.push_back(std::async(std::launch::async, do_part, k));
  do_part(0);
  for (std::future<void>& other : others) other.get();
}

/// The values that are worth a thread, at a few nanoseconds each.
constexpr std::size_t kValuesPerThread = std::size_t{1} << 15U;

}  // namespace macrostep
