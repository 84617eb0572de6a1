#include "io/summary.hpp"

#include <cmath>
#include <limits>

namespace macrostep {

void BlockSums::add(const Batch& batch, std::vector<Moments>& completed) {
  for (std::size_t begin = 0, end = 0; begin < batch.count; begin = end) {
    const std::uint64_t first = batch.first + begin;
    const std::uint64_t block_end =
        std::min(first - first % layout_.block + layout_.block, layout_.members);
    end = std::min<std::uint64_t>(block_end - batch.first, batch.count);
    for (std::size_t row = 0; row < open_.size(); ++row) {
      Moments moments = open_[row];
      for (std::size_t i = begin; i < end; ++i) {
        if (has_succeeded(batch.status(i))) moments.add(value_in(batch, row, i));
      }
      open_[row] = moments;
    }
    if (batch.first + end == block_end) {
      completed.insert(completed.end(), open_.begin(), open_.end());
      open_.assign(open_.size(), {});
    }
  }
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
