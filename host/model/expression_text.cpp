#include "model/expression_text.hpp"

#include <fmt/format.h>

#include <map>

#include "expr/functions.hpp"

namespace macrostep {
namespace {

constexpr int kDeepest = 5;

enum Precedence { kComparison, kSum, kProduct, kPower, kAtom };

class ExpressionWriter {
 public:
  explicit ExpressionWriter(const Model& model) : model_(model) {
    for (const auto& [name, id] : model.parameters) {
      if (model.graph[id].op != Op::constant) names_.try_emplace(id, name);
    }
  }

  // In brackets if it binds less tightly than `least`.
  std::string write(NodeId id, Precedence least, int depth) const {
    if (const auto name = names_.find(id); name != names_.end()) return name->second;
    const Node& node = model_.graph[id];
    if (node.arity == 0) return leaf(node);
    if (depth == kDeepest) return "...";
    const auto operand = [&](std::size_t i, Precedence precedence) {
      return write(node.args[i], precedence, depth + 1);
    };
    const auto bound = [&](Precedence own, const std::string& text) {
      return own < least ? "(" + text + ")" : text;
    };
    const auto infix = [&](Precedence own, const char* sign, Precedence right) {
      return bound(own, operand(0, own) + sign + operand(1, right));
    };
    switch (node.op) {
      case Op::negate:
        return bound(kSum, "-" + operand(0, kProduct));
      case Op::add:
        return infix(kSum, " + ", kSum);
      case Op::subtract:
        return infix(kSum, " - ", kProduct);
      case Op::multiply:
        return node.args[0] == node.args[1] ? bound(kPower, operand(0, kAtom) + "^2")
                                            : infix(kProduct, "*", kProduct);
      case Op::divide:
        return infix(kProduct, "/", kPower);
      case Op::choose:
        return fmt::format("if({}, {}, {})", operand(0, kComparison), operand(1, kComparison),
                           operand(2, kComparison));
      default:
        break;
    }
    const std::string_view name = functions()[node.index].name;
    if (name == "held") return write(node.args[1], least, depth);  // a parameter that events set
    if (name == "pow") return bound(kPower, operand(0, kAtom) + "^" + operand(1, kAtom));
    if (name == "quotient") return infix(kProduct, "/", kPower);
    if (name == "less") return infix(kComparison, " < ", kSum);
    if (name == "less_equal") return infix(kComparison, " <= ", kSum);
    if (name == "equal") return infix(kComparison, " == ", kSum);
    if (name == "not_equal") return infix(kComparison, " != ", kSum);
    return fmt::format("{}({}{})", name, operand(0, kComparison),
                       node.arity == 2 ? ", " + operand(1, kComparison) : "");
  }

 private:
  std::string leaf(const Node& node) const {
    if (node.op == Op::state) return model_.states[node.index];
    if (node.op == Op::time) return "t";
    if (node.op == Op::constant) return fmt::format("{:.6g}", node.value);
    return node.op == Op::shared ? fmt::format("{:.6g}", model_.shared[node.index]) : "...";
  }

  const Model& model_;
  std::map<NodeId, std::string> names_;
};

}  // namespace

std::string expression_text(const Model& model, NodeId id) {
  return ExpressionWriter(model).write(id, kComparison, 0);
}

}  // namespace macrostep
