#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace macrostep {

using NodeId = std::uint32_t;

enum class Op : std::uint8_t {
  constant,
  shared,  // a number that is the same for all members
  varied,  // a number that differs between members
  mode,    // the branch that a switch is held on during a step
  time,
  state,
  shift,      // the s of a matrix s*I - J
  direction,  // a component of the vector that a linear map is applied to
  negate,
  add,
  subtract,
  multiply,
  divide,
  call,
  choose,
  assigned,  // what an event has last given a parameter; NaN before that
};

/// The kinds of leaf below a node, as bits, from the least to the most often changing.
enum Dependence : std::uint8_t {
  kOnShared = 1,
  kOnVaried = 2,
  kOnMode = 4,
  kOnTime = 8,
  kOnState = 16,
  kOnDirection = 32,
  kOnTrajectory = kOnTime | kOnState,
  kOnMotion = kOnMode | kOnTime | kOnState | kOnDirection,
};

struct Node {
  Op op = Op::constant;
  std::uint8_t arity = 0;
  std::uint8_t depends = 0;
  std::uint32_t index = 0;  ///< which leaf of its kind, or which row of `functions()`
  std::array<NodeId, 3> args{};
  double value = 0;

  std::span<const NodeId> operands() const { return {args.data(), arity}; }
};

/// Expressions with every common part stored once. Operands precede their users, and nothing
/// recurses over the graph, so depth is free. Only rewrites that keep NaN and infinity are made.
class Graph {
 public:
  const Node& operator[](NodeId id) const { return nodes_[id]; }
  std::size_t size() const { return nodes_.size(); }
  /// Whether the node is a call of this function.
  bool calls(NodeId id, std::string_view function) const;
  std::optional<double> constant_value(NodeId id) const;
  bool is(NodeId id, double value) const { return constant_value(id) == value; }
  bool depends(NodeId id, unsigned kinds) const { return (nodes_[id].depends & kinds) != 0; }

  NodeId constant(double value);
  NodeId leaf(Op op, std::size_t index = 0);
  NodeId negate(NodeId a);
  NodeId add(NodeId a, NodeId b);
  NodeId subtract(NodeId a, NodeId b);
  NodeId multiply(NodeId a, NodeId b);
  NodeId divide(NodeId a, NodeId b);
  NodeId power(NodeId base, NodeId exponent);
  NodeId call(std::string_view function, NodeId a, NodeId b = 0);
  NodeId choose(NodeId condition, NodeId if_true, NodeId if_false);
  /// The operation of `like` on other operands.
  NodeId rebuild(const Node& like, const std::array<NodeId, 3>& args);

  /// The nodes that `roots` need, each after its operands and as near its first use as can be.
  /// Nodes for which `is_given` holds are listed, but not looked into.
  std::vector<NodeId> schedule(std::span<const NodeId> roots,
                               const std::function<bool(NodeId)>& is_given = nullptr) const;

  /// The nodes that `roots` need, each before its operands.
  std::vector<NodeId> users_first(std::span<const NodeId> roots) const;

  /// Sees a node with its new operands, and the id that it had, and may return a replacement.
  using Edit = std::function<std::optional<NodeId>(const Node& node, NodeId original)>;
  /// The roots rebuilt from the leaves up.
  std::vector<NodeId> rewrite(std::span<const NodeId> roots, const Edit& edit);

 private:
  struct SameNode {
    std::size_t operator()(const Node& node) const;
    bool operator()(const Node& a, const Node& b) const;
  };

  NodeId make(Op op, std::uint8_t arity, std::array<NodeId, 3> args, std::uint32_t index = 0);
  NodeId intern(const Node& node);

  std::vector<Node> nodes_;
  std::unordered_map<Node, NodeId, SameNode, SameNode> ids_;
};

}  // namespace macrostep
