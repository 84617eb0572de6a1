#include "expr/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "expr/functions.hpp"

namespace macrostep {
namespace {

constexpr double kLargestWholePower = 1024;

std::uint8_t dependence_of_leaf(Op op) {
  switch (op) {
    case Op::shared:
      return kOnShared;
    case Op::varied:
    case Op::assigned:
      return kOnVaried;
    case Op::mode:
      return kOnMode;
    case Op::time:
      return kOnTime;
    case Op::direction:
      return kOnDirection;
    default:
      return kOnState;
  }
}

}  // namespace

std::size_t Graph::SameNode::operator()(const Node& node) const {
  auto hash = std::bit_cast<std::uint64_t>(node.value) ^ static_cast<std::uint64_t>(node.op);
  for (const std::uint32_t word : {node.index, node.args[0], node.args[1], node.args[2]}) {
    hash = (std::rotl(hash, 29) ^ word) * 0x9E3779B97F4A7C15ULL;
  }
  return hash;
}

bool Graph::SameNode::operator()(const Node& a, const Node& b) const {
  return a.op == b.op && a.index == b.index && a.args == b.args &&
         std::bit_cast<std::uint64_t>(a.value) == std::bit_cast<std::uint64_t>(b.value);
}

NodeId Graph::intern(const Node& node) {
  const auto [entry, is_new] = ids_.try_emplace(node, static_cast<NodeId>(nodes_.size()));
  if (is_new) nodes_.push_back(node);
  return entry->second;
}

NodeId Graph::make(Op op, std::uint8_t arity, std::array<NodeId, 3> args, std::uint32_t index) {
  Node node{.op = op, .arity = arity, .index = index};
  std::array<double, 3> values{};
  for (std::size_t i = 0; i < arity; ++i) {
    node.args[i] = args[i];
    node.depends |= nodes_[args[i]].depends;
    values[i] = nodes_[args[i]].value;
  }
  if (node.depends == 0) return constant(apply(node, values[0], values[1], values[2]));
  return intern(node);
}

bool Graph::calls(NodeId id, std::string_view function) const {
  return nodes_[id].op == Op::call && functions()[nodes_[id].index].name == function;
}

std::optional<double> Graph::constant_value(NodeId id) const {
  if (nodes_[id].op != Op::constant) return std::nullopt;
  return nodes_[id].value;
}

NodeId Graph::constant(double value) { return intern({.value = value}); }

NodeId Graph::leaf(Op op, std::size_t index) {
  return intern(
      {.op = op, .depends = dependence_of_leaf(op), .index = static_cast<std::uint32_t>(index)});
}

NodeId Graph::negate(NodeId a) {
  return nodes_[a].op == Op::negate ? nodes_[a].args[0] : make(Op::negate, 1, {a});
}

NodeId Graph::add(NodeId a, NodeId b) {
  if (is(a, 0)) return b;
  if (is(b, 0)) return a;
  return make(Op::add, 2, {std::min(a, b), std::max(a, b)});
}

NodeId Graph::subtract(NodeId a, NodeId b) {
  if (is(b, 0)) return a;
  if (is(a, 0)) return negate(b);
  return make(Op::subtract, 2, {a, b});
}

NodeId Graph::multiply(NodeId a, NodeId b) {
  if (constant_value(b)) std::swap(a, b);
  if (is(a, 1)) return b;
  if (is(a, -1)) return negate(b);
  if (is(b, 1)) return a;
  return make(Op::multiply, 2, {std::min(a, b), std::max(a, b)});
}

NodeId Graph::divide(NodeId a, NodeId b) { return is(b, 1) ? a : make(Op::divide, 2, {a, b}); }

NodeId Graph::power(NodeId base, NodeId exponent) {
  const std::optional<double> n = constant_value(exponent);
  if (n == 0.5) return call("sqrt", base);
  if (!n || *n != std::trunc(*n) || std::abs(*n) > kLargestWholePower || constant_value(base)) {
    return make(Op::call, 2, {base, exponent}, *find_function("pow"));
  }
  NodeId product = constant(1);
  for (auto bits = static_cast<unsigned>(std::abs(*n)); bits != 0; bits >>= 1U) {
    if ((bits & 1U) != 0) product = multiply(product, base);
    if (bits > 1) base = multiply(base, base);
  }
  return *n < 0 ? divide(constant(1), product) : product;
}

NodeId Graph::call(std::string_view function, NodeId a, NodeId b) {
  if (function == "pow") return power(a, b);
  const std::uint32_t row = find_function(function).value();
  return make(Op::call, functions()[row].arity, {a, b}, row);
}

NodeId Graph::choose(NodeId condition, NodeId if_true, NodeId if_false) {
  if (const auto known = constant_value(condition)) {
    return std::isnan(*known) ? condition : *known != 0 ? if_true : if_false;
  }
  return make(Op::choose, 3, {condition, if_true, if_false});
}

NodeId Graph::rebuild(const Node& like, const std::array<NodeId, 3>& args) {
  switch (like.op) {
    case Op::negate:
      return negate(args[0]);
    case Op::add:
      return add(args[0], args[1]);
    case Op::subtract:
      return subtract(args[0], args[1]);
    case Op::multiply:
      return multiply(args[0], args[1]);
    case Op::divide:
      return divide(args[0], args[1]);
    case Op::call:
      return call(functions()[like.index].name, args[0], args[1]);
    case Op::choose:
      return choose(args[0], args[1], args[2]);
    case Op::constant:
      return constant(like.value);
    default:
      return leaf(like.op, like.index);
  }
}

std::vector<NodeId> Graph::schedule(std::span<const NodeId> roots,
                                    const std::function<bool(NodeId)>& is_given) const {
  struct Visit {
    NodeId id;
    std::size_t next_operand;
  };
  std::vector<NodeId> order;
  std::vector<bool> seen(nodes_.size());
  std::vector<Visit> stack;
  const auto enter = [&](NodeId id) {
    if (seen[id]) return;
    seen[id] = true;
    stack.push_back({id, is_given && is_given(id) ? nodes_[id].arity : 0U});
  };
  for (const NodeId root : roots) {
    enter(root);
    while (!stack.empty()) {
      Visit& visit = stack.back();
      if (visit.next_operand < nodes_[visit.id].arity) {
        enter(nodes_[visit.id].args[visit.next_operand++]);
      } else {
        order.push_back(visit.id);
        stack.pop_back();
      }
    }
  }
  return order;
}

std::vector<NodeId> Graph::users_first(std::span<const NodeId> roots) const {
  std::vector<NodeId> order = schedule(roots);
  std::reverse(order.begin(), order.end());
  return order;
}

std::vector<NodeId> Graph::rewrite(std::span<const NodeId> roots, const Edit& edit) {
  std::vector<NodeId> image(nodes_.size());
  for (const NodeId id : schedule(roots)) {
    Node node = nodes_[id];
    for (std::size_t i = 0; i < node.arity; ++i) node.args[i] = image[node.args[i]];
    const std::optional<NodeId> replacement = edit(node, id);
    image[id] = replacement ? *replacement : rebuild(node, node.args);
  }
  std::vector<NodeId> result;
  result.reserve(roots.size());
  for (const NodeId root : roots) result.push_back(image[root]);
  return result;
}

}  // namespace macrostep
