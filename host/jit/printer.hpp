#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// Prints expressions as C++ statements, with generated names only. Each node is computed in the
/// stage that its leaves allow, and later stages read it from a slot. Print the later stages first:
/// that is what fills the slots of the earlier ones.
class Printer {
 public:
  enum class Stage {
    shared,     ///< on the host, once; slots are `s[i]`
    member,     ///< in `set_up`, in double; slots are `c[i]`
    point,      ///< for a time and state; slots are `kept[i]`
    direction,  ///< for each vector that a linear map is applied to
  };

  struct Assignment {
    std::string before;  ///< such as "out[0] = "
    NodeId value;
    std::string after;
  };

  explicit Printer(const Graph& graph) : graph_(graph) {}

  std::string statements(Stage stage, const std::vector<Assignment>& assignments);

  /// The nodes of this stage that later ones have read, by slot.
  const std::vector<NodeId>& slots(Stage stage) const { return slots_[static_cast<int>(stage)]; }
  /// The rows of `functions()` that were called.
  const std::set<std::uint32_t>& called() const { return called_; }

 private:
  Stage stage_of(NodeId id) const;
  std::string load(NodeId id, Stage stage);
  std::string operation(const Node& node, const std::unordered_map<NodeId, std::string>& names);

  const Graph& graph_;
  std::vector<NodeId> slots_[3];
  std::unordered_map<NodeId, std::size_t> slot_of_;
  std::set<std::uint32_t> called_;
};

/// Assignments of the nodes to `array[0]`, `array[1]`, ...
std::vector<Printer::Assignment> assign_all(const std::string& array,
                                            const std::vector<NodeId>& nodes);

}  // namespace macrostep
