#include "field/switches.hpp"

#include <algorithm>
#include <map>
#include <numbers>

#include "expr/functions.hpp"

namespace macrostep {
namespace {

class Lifter {
 public:
  Lifter(Graph& graph, std::vector<Switch>& switches) : graph_(graph), switches_(switches) {
    for (std::size_t k = 0; k < switches.size(); ++k)
      index_[{switches[k].level, switches[k].is_floor}] = k;
  }

  std::optional<NodeId> lift(const Node& node) {
    if (node.op != Op::call) return std::nullopt;
    const Term a(graph_, node.args[0]);
    const Term b = node.arity == 2 ? Term(graph_, node.args[1]) : a.number(0);
    if (!a.depends(kOnTrajectory) && !b.depends(kOnTrajectory)) return std::nullopt;
    const std::string_view name = functions()[node.index].name;
    const Term zero = a.number(0);
    jumps_ = functions()[node.index].is(kJumps);
    if (name == "floor") return mode_of(a, true).id();
    if (name == "sign") return side(a, b).id();
    if (name == "less" || name == "less_equal") return call(name, side(a, b), zero).id();
    if (name == "abs") return choose(less(side(a, b), zero), -a, a).id();
    if (name == "min") return choose(less(side(a, b), zero), a, b).id();
    if (name == "max") return choose(less(side(a, b), zero), b, a).id();
    if (name == "atan2") return lift_angle(a, b).id();
    return std::nullopt;
  }

 private:
  // In the left half plane it is measured from the negative axis, and so has no jump while held.
  Term lift_angle(Term y, Term x) {
    const Term zero = y.number(0);
    const auto is_negative = [&](Term value) {
      return less(value.depends(kOnTrajectory) ? side(value, zero) : value, zero);
    };
    const Term is_left = is_negative(x);
    jumps_ = true;
    const Term pi = y.number(std::numbers::pi);
    return call("atan2", choose(is_left, -y, y), choose(is_left, -x, x)) +
           choose(is_left, choose(is_negative(y), -pi, pi), zero);
  }

  // The sign of a - b. The forms v > w, sign(w - v) and (v - w)/k < 0 all get one mode.
  Term side(Term a, Term b) {
    Term orientation = a.number(1);
    while (a.is_zero() || b.is_zero()) {
      const Op op = a.node().op;
      if (!b.is_zero()) {
        std::swap(a, b);
        orientation = -orientation;
      } else if (op == Op::negate) {
        b = a.operand(0);
        a = a.number(0);
      } else if (op == Op::subtract) {
        b = a.operand(1);
        a = a.operand(0);
      } else if (const std::optional<std::size_t> still = still_factor(a)) {
        orientation = orientation * call("sign", a.operand(*still));
        a = a.operand(1 - *still);
      } else {
        break;
      }
    }
    if (b.is_zero() || a.id() < b.id()) return orientation * mode_of(difference(a, b), false);
    return -orientation * mode_of(difference(b, a), false);
  }

  Term difference(Term a, Term b) { return {graph_, graph_.subtract(a.id(), b.id())}; }

  // A divisor must be a constant, since x/0 has a sign and sign(0) has none.
  static std::optional<std::size_t> still_factor(Term a) {
    const Op op = a.node().op;
    if (op == Op::multiply && !a.operand(0).depends(kOnMotion)) return 0;
    if (op == Op::multiply && !a.operand(1).depends(kOnMotion)) return 1;
    if (op == Op::divide && a.operand(1).node().value != 0) return 1;
    return std::nullopt;
  }

  Term mode_of(Term level, bool is_floor) {
    const auto [entry, is_new] = index_.try_emplace({level.id(), is_floor}, switches_.size());
    if (is_new) switches_.push_back({level.id(), is_floor});
    switches_[entry->second].jumps |= jumps_;
    return {graph_, graph_.leaf(Op::mode, entry->second)};
  }

  Graph& graph_;
  std::vector<Switch>& switches_;
  std::map<std::pair<NodeId, bool>, std::size_t> index_;
  bool jumps_ = false;  // of the call being lifted
};

// The roots after the levels, so that a mode's level is scheduled before any use of the mode.
std::vector<NodeId> after_levels(std::span<const NodeId> roots,
                                 const std::vector<Switch>& switches) {
  std::vector<NodeId> all;
  all.reserve(switches.size() + roots.size());
  for (const Switch& which : switches) all.push_back(which.level);
  all.insert(all.end(), roots.begin(), roots.end());
  return all;
}

}  // namespace

std::vector<NodeId> lift_switches(Graph& graph, std::span<const NodeId> roots,
                                  std::vector<Switch>& switches) {
  Lifter lifter(graph, switches);
  return graph.rewrite(roots, [&](const Node& node, NodeId) { return lifter.lift(node); });
}

std::vector<NodeId> share_surfaces(Graph& graph, std::span<const NodeId> roots,
                                   const std::vector<Switch>& switches) {
  std::vector<Switch> all = switches;
  const std::vector<NodeId> lifted = lift_switches(graph, roots, all);
  return rewrite_modes(graph, lifted, all, [&](std::size_t k, NodeId level) {
    const bool is_surface =
        k < switches.size() && switches[k].jumps && graph.depends(level, kOnState);
    return is_surface ? graph.leaf(Op::mode, k) : mode_at(graph, all[k], level);
  });
}

NodeId mode_at(Graph& graph, const Switch& which, NodeId level) {
  return graph.call(which.is_floor ? "floor" : "sign", level);
}

std::vector<NodeId> rewrite_modes(Graph& graph, std::span<const NodeId> roots,
                                  const std::vector<Switch>& switches, const ModeEdit& edit) {
  std::vector<NodeId> image(graph.size());
  for (const NodeId id : graph.schedule(after_levels(roots, switches))) {
    const Node node = graph[id];
    const bool is_listed = node.op == Op::mode && node.index < switches.size();
    image[id] =
        is_listed ? edit(node.index, image[switches[node.index].level])
        : !graph.depends(id, kOnMode)
            ? id
            : graph.rebuild(node, {image[node.args[0]], image[node.args[1]], image[node.args[2]]});
  }
  std::vector<NodeId> result;
  result.reserve(roots.size());
  for (const NodeId root : roots) result.push_back(image[root]);
  return result;
}

std::vector<NodeId> liveness(Graph& graph, std::span<const NodeId> roots,
                             const std::vector<Switch>& switches, bool through_zeros) {
  const Term never(graph, graph.constant(0));
  const Term always = never.number(1);
  std::vector<NodeId> live(graph.size(), never.id());
  const auto use = [&](NodeId id, Term when) {
    const Term before(graph, live[id]);
    if (before == when || !graph.depends(id, kOnMotion)) return;
    live[id] = (when == always ? when : choose(before, always, when)).id();
  };
  for (const NodeId root : roots) use(root, always);
  for (const NodeId id : graph.users_first(after_levels(roots, switches))) {
    const Node node = graph[id];
    const Term own(graph, live[id]);
    if (own == never) continue;
    if (node.op == Op::mode) use(switches[node.index].level, own);
    const Term condition(graph, node.args[0]);
    if (node.op == Op::choose && !condition.depends(kOnTrajectory)) {
      use(node.args[0], own);
      use(node.args[1], choose(own, condition, never));
      use(node.args[2], choose(own, call("equal", condition, never), never));
    } else if (through_zeros && node.op == Op::multiply) {
      for (const std::size_t i : {0, 1}) {
        const Term factor(graph, node.args[1 - i]);
        const bool can_shut = !factor.depends(kOnTrajectory) && factor.node().op != Op::constant;
        use(node.args[i], can_shut ? choose(own, call("not_equal", factor, never), never) : own);
      }
    } else {
      for (const NodeId operand : node.operands()) use(operand, own);
    }
  }
  return live;
}

}  // namespace macrostep
