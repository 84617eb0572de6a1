#include "field/feedback.hpp"

#include <algorithm>
#include <bit>
#include <bitset>

#include "expr/derivative.hpp"
#include "expr/functions.hpp"
#include "expr/tape.hpp"
#include "expr/term.hpp"

namespace macrostep {
namespace {

// Finding the blocks takes the cube of this.
constexpr std::size_t kMostAnalysedStates = 256;
// A polynomial of a higher degree loses its roots to rounding.
constexpr std::size_t kLargestBlock = 10;
// Each takes a pass over the graph for each of its states, and a letter in the kernel's table.
constexpr std::size_t kMostBlocks = 23;
// A step of any method costs about ten right-hand sides and 80 operations a state. A polynomial may
// add a quarter to that.
constexpr double kSlopesAllowed = 2.5;
constexpr double kOperationsAllowed = 20;

using StateSet = std::bitset<kMostAnalysedStates>;
using Coefficients = std::vector<Term>;

// By state: those that act on it, directly or not (Warshall's algorithm).
std::vector<StateSet> find_influences(const Graph& graph, std::span<const NodeId> rhs) {
  std::vector<StateSet> influences;
  for (const std::vector<std::size_t>& row : sparsity(graph, rhs)) {
    influences.emplace_back();
    for (const std::size_t j : row) influences.back().set(j);
  }
  for (std::size_t via = 0; via < rhs.size(); ++via) {
    for (StateSet& own : influences) {
      if (own[via]) own |= influences[via];
    }
  }
  return influences;
}

// By Laplace's expansion, which divides by nothing and keeps the zeros of a sparse block. Each
// minor is of the first rows and of a set of columns.
std::vector<NodeId> characteristic(const std::vector<Coefficients>& columns) {
  const std::size_t n = columns.size();
  const Term zero = columns[0][0].number(0);
  std::vector<Coefficients> minors(std::size_t{1} << n, Coefficients(n + 1, zero));
  minors[0][0] = zero.number(1);
  for (std::size_t set = 1; set < minors.size(); ++set) {
    const auto row = static_cast<std::size_t>(std::popcount(set)) - 1;
    for (std::size_t j = 0; j < n; ++j) {
      if ((set >> j & 1U) == 0) continue;
      const Coefficients& rest = minors[set ^ (std::size_t{1} << j)];
      const bool is_even = std::popcount(set >> j) % 2 == 1;
      for (std::size_t k = 0; k <= row + 1; ++k) {
        const Term part = (j == row && k > 0 ? rest[k - 1] : zero) - columns[j][row] * rest[k];
        minors[set][k] = is_even ? minors[set][k] + part : minors[set][k] - part;
      }
    }
  }
  std::vector<NodeId> coefficients;
  coefficients.reserve(n);
  for (std::size_t k = 0; k < n; ++k) coefficients.push_back(minors.back()[k].id());
  return coefficients;
}

// Empty if they cost too much.
std::vector<NodeId> coefficients_of(Graph& graph, std::span<const NodeId> rhs,
                                    const std::vector<std::size_t>& states) {
  std::vector<NodeId> rows;
  rows.reserve(states.size());
  for (const std::size_t i : states) rows.push_back(rhs[i]);
  std::vector<Coefficients> columns;
  std::vector<NodeId> entries;
  for (const std::size_t j : states) {
    const Term counts(graph, graph.leaf(Op::direction, j));
    Coefficients& column = columns.emplace_back();
    for (const NodeId entry :
         differentiate(graph, rows, graph.leaf(Op::state, j), SteepSlopes::zeroed)) {
      column.push_back(Term(graph, entry) * counts);
      entries.push_back(column.back().id());
    }
  }
  std::vector<NodeId> coefficients = characteristic(columns);
  const double cost = operation_count(graph, coefficients) - operation_count(graph, entries);
  const double allowed = kSlopesAllowed * operation_count(graph, rows) +
                         kOperationsAllowed * static_cast<double>(states.size());
  if (cost > allowed) coefficients.clear();
  return coefficients;
}

bool are_driven(const Graph& graph, std::span<const NodeId> entries,
                const std::vector<std::size_t>& states) {
  const auto is_outside = [&](std::size_t j) { return !std::ranges::binary_search(states, j); };
  return std::ranges::any_of(entries, [&](NodeId id) { return graph.depends(id, kOnTime); }) ||
         std::ranges::any_of(sparsity(graph, entries), [&](const auto& mentioned) {
           return std::ranges::any_of(mentioned, is_outside);
         });
}

}  // namespace

Feedback find_feedback(Graph& graph, std::span<const NodeId> rhs, std::span<const double> shared) {
  Feedback feedback{.kinds = std::vector<int>(rhs.size(), kernel::kInNetwork)};
  feedback.is_driven = rhs.size() > kMostAnalysedStates;
  if (feedback.is_driven) return feedback;
  const std::vector<StateSet> influences = find_influences(graph, rhs);
  const std::vector<NodeId> entries = diagonal(graph, rhs);
  for (std::size_t i = 0; i < rhs.size(); ++i) {
    std::vector<std::size_t> states;
    for (std::size_t j = 0; j < rhs.size(); ++j) {
      if (j == i || (influences[i][j] && influences[j][i])) states.push_back(j);
    }
    if (states[0] != i) continue;
    std::vector<NodeId> coefficients;
    if (states.size() == 1) {
      coefficients = {entries[i]};
      const bool is_damped = !graph.depends(entries[i], kOnVaried | kOnMotion) &&
                             Tape(graph, coefficients, shared)[0] <= 0;
      feedback.kinds[i] = is_damped ? kernel::kDamped : kernel::kAlone;
    } else if (states.size() <= kLargestBlock && feedback.blocks.size() < kMostBlocks) {
      coefficients = coefficients_of(graph, rhs, states);
      if (!coefficients.empty()) {
        for (const std::size_t j : states)
          feedback.kinds[j] = kernel::kFirstBlock + static_cast<int>(feedback.blocks.size());
        feedback.blocks.push_back({states, coefficients});
      }
    }
    feedback.is_driven =
        feedback.is_driven || coefficients.empty() || are_driven(graph, coefficients, states);
  }
  return feedback;
}

}  // namespace macrostep
