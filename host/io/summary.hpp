#pragma once

#include <span>
#include <vector>

#include "engine/moments.hpp"
#include "io/layout.hpp"
#include "macrostep/run.hpp"

namespace macrostep {

/// Sums batches of any size into the moments of whole blocks.
class BlockSums {
 public:
  BlockSums(const Problem& problem, const Layout& layout, std::size_t threads)
      : layout_(layout), threads_(threads), open_(problem.schema.rows()) {}

  /// Appends the blocks that this batch completes, as [block][row].
  void add(const Batch& batch, std::vector<Moments>& completed);

 private:
  Layout layout_;
  std::size_t threads_;
  std::vector<Moments> open_;
};

/// Merges blocks, which must come in the order of their members.
class Summary {
 public:
  explicit Summary(const Problem& problem) : problem_(problem) {}

  void merge(std::span<const Moments> blocks);
  std::vector<SummaryRow> rows() const;

 private:
  const Problem& problem_;
  std::vector<Moments> total_;
};

}  // namespace macrostep
