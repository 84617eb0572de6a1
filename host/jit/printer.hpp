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
    std::string_view shape;  ///< of a Statement: a literal, such as "out[#] = $"
    NodeId value;
    std::size_t index = 0;
  };

  explicit Printer(const Graph& graph) : graph_(graph) {}

  std::string statements(Stage stage, const std::vector<Assignment>& assignments);

  enum class Number { real, interval };
  /// Statements that compute all that moves, and so fill no slot of the point stage.
  std::string whole(Number number, const std::vector<Assignment>& assignments);

  /// Gives these constants slots of the shared stage in a row, and returns the first.
  std::size_t add_shared(const std::vector<NodeId>& constants);

  /// The nodes of this stage that later ones have read, by slot.
  const std::vector<NodeId>& slots(Stage stage) const { return slots_[static_cast<int>(stage)]; }
  /// The rows of `functions()` that were called.
  const std::set<std::uint32_t>& called() const { return called_; }
  /// The indices that long code reads, from `tables` or in the member stage `launch.tables`.
  const std::vector<int>& tables() const { return tables_; }
  /// The values that all such code holds in arrays.
  std::size_t temporaries() const { return temporaries_; }

 private:
  /// With `has_literals`, a constant is written out; otherwise it is loaded like a shared number.
  std::vector<Statement> list(Stage stage, Number number,
                              const std::vector<Assignment>& assignments,
                              const std::vector<NodeId>& order, bool has_literals);
  std::string print(Stage stage, Number number, const std::vector<Assignment>& assignments);
  Stage stage_of(NodeId id) const;
  Statement load(NodeId id, Stage stage, bool has_literals);
  std::string_view shape_of(const Node& node, Number number);
  std::string_view keep(std::string shape) { return *shapes_.insert(std::move(shape)).first; }

  const Graph& graph_;
  std::vector<NodeId> slots_[3];
  std::unordered_map<NodeId, std::size_t> slot_of_;
  std::set<std::uint32_t> called_;
  std::set<std::string> shapes_;  ///< those that are no literals
  std::vector<int> tables_;
  std::size_t temporaries_ = 0;
};

/// An assignment of this shape for each node, with its position as the index.
std::vector<Printer::Assignment> assign_all(std::string_view shape,
                                            const std::vector<NodeId>& nodes);

}  // namespace macrostep
