#include "io/summary.hpp"

#include <cmath>
#include <limits>

#include "util/parallel.hpp"

namespace macrostep {

void BlockSums::add(const Batch& batch, std::vector<Moments>& completed) {
  const std::size_t rows = open_.size();
  const std::uint64_t end = batch.first + batch.count;
  const std::uint64_t origin = batch.first - batch.first % layout_.block;
  const std::size_t blocks = (end - origin + layout_.block - 1) / layout_.block;
  const std::size_t known = completed.size();
  completed.insert(completed.end(), open_.begin(), open_.end());
  completed.resize(known + blocks * rows);
  // Row by row, as the values lie in memory.
  const auto sum = [&](std::size_t from, std::size_t to) {
    for (std::size_t k = from; k < to; ++k) {
      const std::size_t row = k / blocks;
      const std::uint64_t first = origin + k % blocks * layout_.block;
      Moments moments = completed[known + k % blocks * rows + row];
      for (std::size_t i = std::max(first, batch.first) - batch.first;
           i < std::min(first + layout_.block, end) - batch.first; ++i) {
        if (has_succeeded(batch.status(i))) moments.add(value_in(batch, row, i));
      }
      completed[known + k % blocks * rows + row] = moments;
    }
  };
  in_parallel(threads_, blocks * rows, kValuesPerThread / layout_.block, sum);
  open_.assign(rows, {});
  if (end % layout_.block == 0 || end == layout_.members) return;
  std::copy_n(completed.data() + completed.size() - rows, rows, open_.begin());
  completed.resize(completed.size() - rows);
}

void Summary::merge(std::span<const Moments> blocks) {
  if (!blocks.empty()) total_.resize(problem_.schema.rows());
  for (std::size_t i = 0; i < blocks.size(); ++i) total_[i % total_.size()].merge(blocks[i]);
}

std::vector<SummaryRow> Summary::rows() const {
  constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
  std::vector<SummaryRow> rows;
  for (std::size_t i = 0; i < total_.size(); ++i) {
    const Moments& m = total_[i];
    const bool has_any = m.count > 0;
    const auto [field, time] = problem_.schema.cell(i);
    rows.push_back({.t = time ? problem_.times[*time] : kNone,
                    .state = field.name,
                    .count = static_cast<std::uint64_t>(m.count),
                    .mean = has_any ? m.origin + m.offset : kNone,
                    .std = m.count > 1 ? std::sqrt(m.m2 / (m.count - 1)) : kNone,
                    .min = has_any ? m.min : kNone,
                    .max = has_any ? m.max : kNone});
  }
  return rows;
}

}  // namespace macrostep
