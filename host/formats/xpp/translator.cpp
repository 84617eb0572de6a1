#include "formats/xpp/translator.hpp"

#include <cmath>

#include "expr/parser.hpp"
#include "expr/tape.hpp"
#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep::xpp {
namespace {

using Binding = Infix::Binding;

constexpr int kDeepest = 5 * kMaxNesting;  // in nodes of a tree, through the functions written out

struct Library {
  std::string_view name;
  std::size_t arity = 1;
  std::string_view meant = name;
};
constexpr Library kLibrary[] = {
    {"sin"},          {"cos"},
    {"tan"},          {"asin"},
    {"acos"},         {"atan"},
    {"sinh"},         {"cosh"},
    {"tanh"},         {"exp"},
    {"log"},          {"log10"},
    {"sqrt"},         {"abs"},
    {"sign"},         {"erf"},
    {"if", 3},        {"atan2", 2},
    {"min", 2},       {"max", 2},
    {"ln", 1, "log"}, {"flr", 1, "floor"},
};

constexpr std::pair<std::string_view, std::string_view> kRefused[] = {
    {"delay", "delays"}, {"del_shft", "delays"}, {"ran", "noise"},
    {"normal", "noise"}, {"poisson", "noise"},
};

}  // namespace

Infix Translator::translate(const Tree& formula, const Place& at, const Bindings& arguments,
                            const Bindings& assigned) {
  at_ = at;
  assigned_ = &assigned;
  used_.clear();
  return of(formula, arguments);
}

bool Translator::mentions(const Tree& tree, const std::set<std::string>& words,
                          std::set<std::string>& seen, int depth) {
  if (depth > kDeepest || ++work_ > limits::kTranslated || words.contains(tree.name)) return true;
  for (const Tree& operand : tree.operands) {
    if (mentions(operand, words, seen, depth + 1)) return true;
  }
  const auto function = names_.functions.find(tree.name);
  return function != names_.functions.end() && seen.insert(tree.name).second &&
         mentions(function->second.body, words, seen, depth + 1);
}

// The index of a sum or a shift may be an argument.
bool Translator::is_inlined(const std::string& function) {
  std::set<std::string> seen;
  return mentions(names_.functions.at(function).body, {"sum", "shift"}, seen);
}

Infix Translator::of(const Tree& tree, const Bindings& arguments) {
  if (++depth_ > kDeepest) refuse(at_, "functions call themselves, or nest too deeply");
  Infix result;
  if (tree.kind == Tree::Kind::name) {
    result = arguments.contains(tree.name) ? arguments.at(tree.name) : of_name(tree.name);
    work_ += result.text.size() / 8;
  } else {
    result = tree.kind == Tree::Kind::number  ? Infix::number(tree.number)
             : tree.kind == Tree::Kind::chain ? of_chain(tree, arguments)
                                              : of_call(tree, arguments);
  }
  if (++work_ > limits::kTranslated)
    refuse(at_, "written out, the model is over the limit of {} operations", limits::kTranslated);
  --depth_;
  return result;
}

Infix Translator::of_name(const std::string& name) {
  if (const auto given = assigned_->find(name); given != assigned_->end()) return given->second;
  if (name == "pi" && !names_.quantities.contains(name)) return {name};
  if (name != "t" && !names_.quantities.contains(name)) {
    std::vector<std::string> known;
    known.reserve(names_.quantities.size());
    for (const auto& quantity : names_.quantities) known.push_back(quantity.first);
    refuse(at_, "unknown name {}{}", in_quotes(name), suggest(name, known));
  }
  if (sizes_.contains(name)) return Infix::number(names_.quantities.at(name).constant.value_or(0));
  used_.insert(name);
  return {name == "t" ? name : draft_.name_of(name)};
}

Infix Translator::of_chain(const Tree& chain, const Bindings& arguments) {
  Infix result = of(chain.operands[0], arguments);
  for (std::size_t i = 0; i < chain.operators.size(); ++i) {
    const std::string& mark = chain.operators[i];
    const Binding before = result.binding;
    result = Infix::join(std::move(result),
                         mark == "&"   ? "and"
                         : mark == "|" ? "or"
                                       : mark,
                         of(chain.operands[i + 1], arguments));
    // Each pair of parentheses copies the text.
    if (before != result.binding || before > Binding::product || before == Binding::comparison)
      work_ += result.text.size() / 64;
  }
  return result;
}

void Translator::check_arity(const Tree& call, std::size_t arity) const {
  if (call.operands.size() == arity) return;
  refuse(at_, "{} takes {} argument{}, not {}", in_quotes(call.name), arity, arity == 1 ? "" : "s",
         call.operands.size());
}

Infix Translator::of_call(const Tree& call, const Bindings& arguments) {
  const bool is_own = names_.functions.contains(call.name);
  if (!is_own && call.name == "sum") return of_sum(call, arguments);
  if (!is_own && call.name == "shift") return of_shift(call, arguments);
  std::vector<Infix> x;
  x.reserve(call.operands.size());
  for (const Tree& operand : call.operands) x.push_back(of(operand, arguments));
  if (is_own) return of_own_function(call, x);
  const auto is = [&](std::string_view name, std::size_t arity = 1) {
    if (call.name == name) check_arity(call, arity);
    return call.name == name;
  };
  for (const Library& function : kLibrary) {
    if (is(function.name, function.arity)) return Infix::call(function.meant, x);
  }
  if (is("-")) return -x[0];
  if (is("not")) return !x[0];
  if (is("heav")) return Infix::join(x[0], ">=", {"0"});
  if (is("erfc")) return Infix{"1"} - Infix::call("erf", x);
  if (is("mod", 2)) {
    const bool is_positive = parse_number(x[1].text).value_or(0) > 0;
    return Infix::call("mod", {x[0], is_positive ? x[1] : Infix::call("abs", {x[1]})});
  }
  for (const auto& [name, kind] : kRefused) {
    if (call.name == name) refuse(at_, "{}() is not supported: macrostep has no {}", name, kind);
  }
  refuse(at_, "the function {} is unknown, or not supported", in_quotes(call.name));
}

Infix Translator::of_own_function(const Tree& call, const std::vector<Infix>& values) {
  const Names::Function& function = names_.functions.at(call.name);
  check_arity(call, function.arguments.size());
  std::set<std::string> changed;
  for (const auto& entry : *assigned_) changed.insert(entry.first);
  std::set<std::string> seen;
  if (!is_inlined(call.name) && (changed.empty() || !mentions(function.body, changed, seen)))
    return Infix::call(draft_.function_name_of(call.name), values);
  Bindings arguments;
  for (std::size_t i = 0; i < values.size(); ++i) arguments[function.arguments[i]] = values[i];
  return of(function.body, arguments);
}

std::int64_t Translator::index(const Tree& tree, const Bindings& arguments) {
  Graph graph;
  std::vector<NodeId> bound;
  Formula formula;
  try {
    formula = parse_formula(of(tree, arguments).text, limits::kExpressionOperations);
  } catch (const SyntaxError&) {
    refuse(at_, "the ranges of sum and shift must be constant");
  }
  for (const Formula::Name& name : formula.names) {
    const auto quantity = names_.quantities.find(name.text);
    const auto constant =
        quantity == names_.quantities.end() ? std::nullopt : quantity->second.constant;
    if (!constant) {
      refuse(at_, "the ranges of sum and shift must be constant, and {} is not",
             in_quotes(name.text));
    }
    bound.push_back(graph.constant(*constant));
    sizes_.insert(name.text);
  }
  const NodeId root = formula.instantiate(graph, bound);
  const double value = Tape(graph, {&root, 1}, {})[0];
  if (!(std::abs(value) <= limits::kNames)) refuse(at_, "the index {} is out of range", value);
  return static_cast<std::int64_t>(value);
}

Infix Translator::of_sum(const Tree& call, Bindings arguments) {
  if (call.operands.size() != 3) refuse(at_, "a sum is written as sum(0,9)of(shift(x0,i'))");
  const std::int64_t first = index(call.operands[0], arguments);
  const std::int64_t last = index(call.operands[1], arguments);
  Infix total{"0"};
  for (std::int64_t i = first; i <= last; ++i) {
    arguments["i'"] = Infix::number(static_cast<double>(i));
    Infix term = of(call.operands[2], arguments);
    total = i == first ? std::move(term) : std::move(total) + term;
  }
  return total;
}

Infix Translator::of_shift(const Tree& call, const Bindings& arguments) {
  check_arity(call, 2);
  const Tree& base = call.operands[0];
  const auto found = names_.quantities.find(base.name);
  if (base.kind != Tree::Kind::name || found == names_.quantities.end() ||
      arguments.contains(base.name))
    refuse(at_, "shift needs the name of a variable or a parameter to count from");
  const std::vector<std::string>& order = names_.in_order[found->second.kind];
  const std::int64_t offset = index(call.operands[1], arguments);
  const std::int64_t position = static_cast<std::int64_t>(found->second.position) + offset;
  if (position < 0 || position >= std::ssize(order))
    refuse(at_, "shift({}, {}) is outside the names of its kind", base.name, offset);
  return of_name(order[position]);
}

}  // namespace macrostep::xpp
