#pragma once

#include <algorithm>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "expr/graph.hpp"
#include "expr/tape.hpp"

namespace macrostep {

/// The equations u' = F(t, u), over leaves for the shared and the varied numbers.
struct Model {
  Graph graph;
  std::vector<double> shared;  ///< the values of the `Op::shared` leaves
  std::vector<std::string> states;
  std::vector<bool> is_fast;
  std::vector<NodeId> rhs;
  std::vector<NodeId> initial;
  std::map<std::string, NodeId> parameters;

  std::size_t size() const { return states.size(); }
  bool uses_time() const {
    return std::any_of(rhs.begin(), rhs.end(),
                       [&](NodeId id) { return graph.depends(id, kOnTime); });
  }
  Tape tape(std::span<const NodeId> roots) const { return {graph, roots, shared}; }

  std::vector<std::size_t> fast_states() const { return states_where(true); }
  std::vector<std::size_t> slow_states() const { return states_where(false); }

 private:
  std::vector<std::size_t> states_where(bool fast) const {
    std::vector<std::size_t> found;
    for (std::size_t i = 0; i < size(); ++i) {
      if (is_fast[i] == fast) found.push_back(i);
    }
    return found;
  }
};

}  // namespace macrostep
