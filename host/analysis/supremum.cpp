#include "analysis/supremum.hpp"

#include <algorithm>
#include <cmath>
#include <queue>
#include <tuple>

namespace macrostep {
namespace {

// Subdivision aims at an exact value at first, which a maximum in a corner soon gives, and then
// settles for a near one.
constexpr int kEagerSplits = 150;
constexpr double kExact = 1e-11;
constexpr double kNear = 0.01;
constexpr std::size_t kOperationBudget = 200'000;
constexpr double kNarrowest = 1e-14;  // of a side: what is still unbounded there is a pole

struct Piece {
  double upper;
  int depth;  // of equals the deepest goes first, which runs a pole down quickly
  std::size_t row;
  Box box;

  bool operator<(const Piece& other) const {
    return std::tie(upper, depth) < std::tie(other.upper, other.depth);
  }
};

double middle(Span side) { return side.low / 2 + side.high / 2; }
double largest_magnitude(Span range) { return std::max(std::abs(range.low), std::abs(range.high)); }
double least_magnitude(Span range) { return std::max({range.low, -range.high, 0.0}); }

}  // namespace

Supremum::Supremum(const Graph& graph, const std::vector<NodeId>& rows, const Model& model) {
  for (const NodeId row : rows) rows_.emplace_back(graph, row, model.shared, model.size());
}

bool Supremum::may_jump(const Box& box, std::span<const double> varied) {
  return std::any_of(rows_.begin(), rows_.end(), [&](IntervalTape& row) {
    row.set_member(varied);
    row.evaluate(box);
    return row.may_jump();
  });
}

double Supremum::over(const Box& box, std::span<const double> varied) {
  std::priority_queue<Piece> pieces;
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    rows_[row].set_member(varied);
    pieces.push({largest_magnitude(rows_[row].evaluate(box)), 0, row, box});
  }

  double attained = 0;
  std::size_t operations = 0;
  for (int splits = 0;; ++splits) {
    Piece piece = pieces.top();
    IntervalTape& row = rows_[piece.row];
    const auto fraction = [&](std::size_t side) {
      const double whole = box[side].high / 2 - box[side].low / 2;
      return whole > 0 ? (piece.box[side].high / 2 - piece.box[side].low / 2) / whole : 0;
    };
    const auto widest =
        std::max_element(row.sides().begin(), row.sides().end(),
                         [&](std::size_t a, std::size_t b) { return fraction(a) < fraction(b); });
    if (widest == row.sides().end() || fraction(*widest) < kNarrowest ||
        operations > kOperationBudget)
      return piece.upper;

    Box centre = piece.box;
    for (Span& side : centre) side.low = side.high = middle(side);
    attained = std::max(attained, least_magnitude(row.evaluate(centre)));
    if (piece.upper <= attained * (1 + (splits < kEagerSplits ? kExact : kNear)))
      return piece.upper;

    pieces.pop();
    const Span side = piece.box[*widest];
    for (const Span half : {Span{side.low, middle(side)}, Span{middle(side), side.high}}) {
      piece.box[*widest] = half;
      const double upper = std::min(piece.upper, largest_magnitude(row.evaluate(piece.box)));
      pieces.push({upper, piece.depth + 1, piece.row, piece.box});
    }
    operations += 3 * row.size();
  }
}

}  // namespace macrostep
