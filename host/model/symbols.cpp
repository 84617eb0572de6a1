#include "model/symbols.hpp"

#include <numbers>
#include <utility>

#include "expr/functions.hpp"
#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

bool is_built_in(const std::string& name) { return name == "t" || name == "pi" || name == "π"; }

void check_size(std::size_t operations, const Place& place) {
  if (operations <= limits::kOperations) return;
  refuse(place, "the model is over the limit of {} operations", limits::kOperations);
}

}  // namespace

Symbols::Symbol& Symbols::declare(Kind kind, Name name, std::optional<Expression> value) {
  if (!is_name(name.text) || name.text.size() > limits::kNameBytes) {
    refuse(name.place, "{} is not a name: use up to {} letters, digits and _, with no digit first",
           in_quotes(name.text), limits::kNameBytes);
  }
  if (name.text == "t") refuse(name.place, "'t' is the time; choose another name");
  if (symbols_.size() == limits::kNames)
    refuse(name.place, "the study is over the limit of {} names", limits::kNames);
  if (const Symbol* known = find(name.text))
    refuse(name.place, "'{}' is already declared as {}", name.text, known->name.path);
  Symbol& symbol = symbols_.emplace_back(Symbol{kind, std::move(name), std::move(value)});
  index_[symbol.name.text] = &symbol;
  return symbol;
}

void Symbols::parse_all() {
  // Formulas share nothing until they are bound, so together they may be larger than the model.
  std::size_t operations = 0;
  for (Symbol& symbol : symbols_) {
    if (!symbol.value) continue;
    symbol.formula = parse(*symbol.value);
    operations += symbol.formula.graph.size();
    check_size(operations / 4, symbol.value->place);
  }
}

Symbols::Symbol* Symbols::find(const std::string& name) {
  const auto found = index_.find(name);
  return found == index_.end() ? nullptr : found->second;
}

std::vector<std::string> Symbols::names() const {
  std::vector<std::string> names;
  names.reserve(symbols_.size());
  for (const Symbol& symbol : symbols_) names.push_back(symbol.name.text);
  return names;
}

Formula Symbols::parse(const Expression& expression) const {
  Formula formula;
  if (const auto* number = std::get_if<double>(&expression.body)) {
    formula.root = formula.graph.constant(*number);
    return formula;
  }
  try {
    formula = parse_formula(std::get<std::string>(expression.body), limits::kOperations);
  } catch (const SyntaxError& error) {
    refuse(expression.place_of(error.offset), "{}: {}", expression.path, error.what());
  }
  for (const auto& [name, offset] : formula.names) {
    if (index_.contains(name) || is_built_in(name)) continue;
    refuse(expression.place_of(offset), "{}: unknown name {}{}", expression.path, in_quotes(name),
           find_function(name) ? "; a function needs ( )"
           : name == "e"       ? "; for a power of e write exp(x)"
                               : suggest(name, names()));
  }
  return formula;
}

NodeId Symbols::shared(double number) {
  model_.shared.push_back(number);
  return model_.graph.leaf(Op::shared, model_.shared.size() - 1);
}

NodeId Symbols::settle(const Expression& expression, NodeId node) {
  if (model_.graph.depends(node, kOnMotion)) {
    refuse(expression.place, "{} may use parameters only, not a state or t; see [definitions]",
           expression.path);
  }
  const std::optional<double> constant = model_.graph.constant_value(node);
  return constant ? shared(*constant) : node;
}

// All names of the formula are resolved already.
NodeId Symbols::bind(const Formula& formula, Context context) {
  std::vector<NodeId> bound;
  for (const Formula::Name& name : formula.names) {
    if (Symbol* symbol = find(name.text)) {
      bound.push_back(symbol->node(context).value());
    } else if (name.text == "t") {
      bound.push_back(context == kInitial ? start_time_ : model_.graph.leaf(Op::time));
    } else {
      bound.push_back(model_.graph.constant(std::numbers::pi));
    }
  }
  return formula.instantiate(model_.graph, bound);
}

// Depth first with a stack of its own, since a chain of definitions may be very long.
NodeId Symbols::resolve(Symbol& first, Context context) {
  struct Visit {
    Symbol* symbol;
    Context context;
    std::size_t next_name = 0;
  };
  std::vector<Visit> stack;
  const auto enter = [&](Symbol& symbol, Context from) {
    if (symbol.node(from)) return;
    const Name& name = symbol.name;
    if (!symbol.value)
      refuse(name.place, "the initial value of '{}' is missing from [initial]", name.text);
    if (std::exchange(symbol.is_resolving[symbol.own(from)], true)) {
      std::string cycle;
      for (const Visit& visit : stack) {
        const bool on_cycle = !cycle.empty() || visit.symbol == &symbol;
        if (on_cycle && cycle.size() < 200) cycle += visit.symbol->name.text + " -> ";
      }
      refuse(symbol.value->place, "circular definition: {}{}", cycle, name.text);
    }
    stack.push_back({&symbol, symbol.own(from)});
  };
  enter(first, context);
  while (!stack.empty()) {
    Visit& visit = stack.back();
    Symbol& symbol = *visit.symbol;
    if (visit.next_name < symbol.formula.names.size()) {
      if (Symbol* used = find(symbol.formula.names[visit.next_name++].text))
        enter(*used, visit.context);
      continue;
    }
    const NodeId node = bind(symbol.formula, visit.context);
    const Expression& value = symbol.value.value();
    check_size(model_.graph.size(), value.place);
    symbol.node(visit.context) = symbol.kind == Kind::definition ? node : settle(value, node);
    stack.pop_back();
  }
  return first.node(context).value();
}

NodeId Symbols::resolve(const Expression& expression) {
  const Formula formula = parse(expression);
  for (const Formula::Name& name : formula.names) {
    if (Symbol* used = find(name.text)) resolve(*used, kMoving);
  }
  const NodeId node = bind(formula, kMoving);
  check_size(model_.graph.size(), expression.place);
  return node;
}

}  // namespace macrostep
