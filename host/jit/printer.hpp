#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "expr/graph.hpp"
#include "jit/statements.hpp"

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
    std::string shape;  ///< of a Statement, such as "out[#] = $"
    NodeId value;
    std::size_t index = 0;
  };

  explicit Printer(const Graph& graph) : graph_(graph) {}

  std::string statements(Stage stage, const std::vector<Assignment>& assignments);

  enum class Number { real, interval };
  /// Statements that compute all that moves, and so fill no slot of the point stage.
  std::string whole(Number number, const std::vector<Assignment>& assignments);

  /// The nodes of this stage that later ones have read, by slot.
  const std::vector<NodeId>& slots(Stage stage) const { return slots_[static_cast<int>(stage)]; }
  /// The rows of `functions()` that were called.
  const std::set<std::uint32_t>& called() const { return called_; }

 private:
  std::string print(Stage stage, Number number, const std::vector<Assignment>& assignments);
  Stage stage_of(NodeId id) const;
  Statement load(NodeId id, Stage stage);
  std::string shape_of(const Node& node, Number number);

  const Graph& graph_;
  std::vector<NodeId> slots_[3];
  std::unordered_map<NodeId, std::size_t> slot_of_;
  std::set<std::uint32_t> called_;
};

/// An assignment of this shape for each node, with its position as the index.
std::vector<Printer::Assignment> assign_all(const std::string& shape,
                                            const std::vector<NodeId>& nodes);

}  // namespace macrostep
