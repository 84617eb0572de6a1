#include "study/scope.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "expr/functions.hpp"
#include "expr/removable.hpp"
#include "study/limits.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

bool is_built_in(const std::string& name) { return name == "t" || name == "pi" || name == "π"; }
bool is_result_column(const std::string& name) { return name == "member" || name == "status"; }

void check_size(std::size_t operations, const Place& place) {
  if (operations <= limits::kOperations) return;
  refuse(place, "the model is over the limit of {} operations", limits::kOperations);
}

}  // namespace

Scope::Scope(const Value& document, Model& model) : model_(model) {
  const Value* equations = document.find("equations");
  if (equations == nullptr || equations->as_table().empty()) {
    refuse(document.key_place, "the study has no [equations], such as y = \"-y\" for y' = -y");
  }
  if (equations->items.size() > limits::kStates) {
    refuse(equations->key_place, "{} states are over the limit of {}", equations->items.size(),
           limits::kStates);
  }
  declare(document.find("parameters"), Kind::parameter);
  declare(document.find("definitions"), Kind::definition);
  first_state_ = symbols_.size();
  declare(equations, Kind::state);

  if (const Value* initial = document.find("initial")) {
    for (const Value& entry : initial->as_table()) {
      symbols_[first_state_ + state_index(entry.key, entry.key_place)].value = &entry;
    }
  }
  // Formulas share nothing until they are bound, so together they may be larger than the model.
  std::size_t operations = 0;
  for (Symbol& symbol : symbols_) {
    if (symbol.value == nullptr) continue;
    symbol.formula = parse(*symbol.value);
    operations += symbol.formula.graph.size();
    check_size(operations / 4, symbol.value->place);
  }
}

void Scope::declare(const Value* table, Kind kind) {
  if (table == nullptr) return;
  for (const Value& entry : table->as_table()) {
    const std::string& name = entry.key;
    if (!is_name(name) || name.size() > limits::kNameBytes) {
      refuse(entry.key_place,
             "{} is not a name: use up to {} letters, digits and _, with no digit first",
             in_quotes(name), limits::kNameBytes);
    }
    if (name == "t") refuse(entry.key_place, "'t' is the time; choose another name");
    if (kind == Kind::state && is_result_column(name)) {
      refuse(entry.key_place, "'{}' is a column of the results; choose another name", name);
    }
    if (symbols_.size() == limits::kNames) {
      refuse(entry.key_place, "the study is over the limit of {} names", limits::kNames);
    }
    const auto [known, is_new] = index_.try_emplace(name, symbols_.size());
    if (!is_new) {
      refuse(entry.key_place, "'{}' is already declared as {}", name,
             symbols_[known->second].declaration->path);
    }
    Symbol& symbol = symbols_.emplace_back(Symbol{kind, &entry, &entry});
    if (kind == Kind::state) {
      symbol.value = nullptr;
      symbol.node[kMoving] = model_.graph.leaf(Op::state, model_.size());
      model_.states.push_back(name);
    }
  }
}

Formula Scope::parse(const Value& value) const {
  Formula formula;
  if (value.kind == Value::Kind::number) {
    formula.root = formula.graph.constant(value.number);
    return formula;
  }
  if (value.kind != Value::Kind::text) {
    refuse(value.place, "{} must be a number, or an expression in quotes{}", value.path,
           value.items.empty() ? "" : "; ranges and lists go under [ensemble.vary]");
  }
  try {
    formula = parse_formula(value.text, limits::kOperations);
  } catch (const SyntaxError& error) {
    refuse(value.place_of(error.offset), "{}: {}", value.path, error.what());
  }
  for (const auto& [name, offset] : formula.names) {
    if (index_.contains(name) || is_built_in(name)) continue;
    std::vector<std::string> known;
    known.reserve(symbols_.size());
    for (const Symbol& symbol : symbols_) known.push_back(symbol.declaration->key);
    refuse(value.place_of(offset), "{}: unknown name {}{}", value.path, in_quotes(name),
           find_function(name) ? "; a function needs ( )"
           : name == "e"       ? "; for a power of e write exp(x)"
                               : suggest(name, known));
  }
  return formula;
}

std::vector<std::string> Scope::variables() const {
  std::vector<std::string> names;
  for (const Symbol& symbol : symbols_) {
    const std::string& name = symbol.declaration->key;
    if (symbol.kind == Kind::parameter) names.push_back(name);
    if (symbol.kind == Kind::state) names.push_back("initial." + name);
  }
  return names;
}

std::size_t Scope::state_index(const std::string& name, const Place& place) const {
  const auto found = index_.find(name);
  if (found == index_.end() || found->second < first_state_) {
    refuse(place, "{} is not a state of [equations]{}", in_quotes(name),
           suggest(name, model_.states));
  }
  return found->second - first_state_;
}

void Scope::vary(const std::vector<std::string>& variables) {
  for (std::size_t i = 0; i < variables.size(); ++i) {
    Symbol& symbol = symbols_[index_.at(variables[i].substr(variables[i].find('.') + 1))];
    if (is_result_column(variables[i])) {
      refuse(symbol.declaration->key_place,
             "'{}' is a column of the results; choose another name to vary it", variables[i]);
    }
    symbol.node[context_for(symbol, kInitial)] = model_.graph.leaf(Op::varied, i);
  }
}

Scope::Context Scope::context_for(const Symbol& symbol, Context context) {
  return symbol.kind == Kind::parameter ? kMoving : context;
}

NodeId Scope::shared(double number) {
  model_.shared.push_back(number);
  return model_.graph.leaf(Op::shared, model_.shared.size() - 1);
}

// Makes a value that cannot move into an argument of the kernel, so changing it compiles nothing.
NodeId Scope::settle(const Value& value, NodeId node) {
  if (model_.graph.depends(node, kOnMotion)) {
    refuse(value.place, "{} may use parameters only, not a state or t; see [definitions]",
           value.path);
  }
  const std::optional<double> constant = model_.graph.constant_value(node);
  return constant ? shared(*constant) : node;
}

// All names of the formula are resolved already.
NodeId Scope::bind(const Formula& formula, Context context) {
  std::vector<NodeId> bound;
  for (const Formula::Name& name : formula.names) {
    if (const auto found = index_.find(name.text); found != index_.end()) {
      const Symbol& symbol = symbols_[found->second];
      bound.push_back(symbol.node[context_for(symbol, context)].value());
    } else if (name.text == "t") {
      bound.push_back(context == kInitial ? start_time_ : model_.graph.leaf(Op::time));
    } else {
      bound.push_back(model_.graph.constant(std::numbers::pi));
    }
  }
  return formula.instantiate(model_.graph, bound);
}

// Depth first with a stack of its own, since a chain of definitions may be very long.
void Scope::resolve(Symbol& first, Context context) {
  struct Visit {
    Symbol* symbol;
    Context context;
    std::size_t next_name = 0;
  };
  std::vector<Visit> stack;
  const auto enter = [&](Symbol& symbol, Context from) {
    const Context own = context_for(symbol, from);
    const std::string& name = symbol.declaration->key;
    if (symbol.node[own]) return;
    if (symbol.value == nullptr) {
      refuse(symbol.declaration->key_place, "the initial value of '{}' is missing from [initial]",
             name);
    }
    if (std::exchange(symbol.is_resolving[own], true)) {
      std::string cycle;
      for (const Visit& visit : stack) {
        const bool on_cycle = !cycle.empty() || visit.symbol == &symbol;
        if (on_cycle && cycle.size() < 200) cycle += visit.symbol->declaration->key + " -> ";
      }
      refuse(symbol.value->place, "circular definition: {}{}", cycle, name);
    }
    stack.push_back({&symbol, own});
  };
  enter(first, context);
  while (!stack.empty()) {
    Visit& visit = stack.back();
    Symbol& symbol = *visit.symbol;
    if (visit.next_name < symbol.formula.names.size()) {
      const auto found = index_.find(symbol.formula.names[visit.next_name++].text);
      if (found != index_.end()) enter(symbols_[found->second], visit.context);
      continue;
    }
    const NodeId node = bind(symbol.formula, visit.context);
    check_size(model_.graph.size(), symbol.value->place);
    symbol.node[visit.context] =
        symbol.kind == Kind::definition ? node : settle(*symbol.value, node);
    stack.pop_back();
  }
}

NodeId Scope::resolve(const Formula& formula, Context context) {
  for (const Formula::Name& name : formula.names) {
    const auto found = index_.find(name.text);
    if (found != index_.end()) resolve(symbols_[found->second], context);
  }
  return bind(formula, context);
}

NodeId Scope::per_member(const Value& value) {
  return settle(value, resolve(parse(value), kMoving));
}

double Scope::number(const Value& value) {
  std::optional<double> result =
      value.kind == Value::Kind::number ? value.number : parse_number(value.text);
  if (!result) {
    const NodeId node = per_member(value);
    if (model_.graph.depends(node, kOnVaried)) {
      refuse(value.place, "{} is the same for all members, so it cannot use a varied parameter",
             value.path);
    }
    result = model_.tape({&node, 1})[0];
  }
  if (!std::isfinite(*result)) refuse(value.place, "{} is not a finite number", value.path);
  return *result;
}

std::uint64_t Scope::whole_number(const Value& value, std::uint64_t least, std::uint64_t most) {
  const double real = number(value);
  if (real != std::trunc(real) || real < static_cast<double>(least)) {
    refuse(value.place, "{} must be a whole number of at least {}, not {}", value.path, least,
           real);
  }
  if (real > static_cast<double>(most)) {
    refuse(value.place, "{} = {} is over the limit of {}", value.path, real, most);
  }
  return value.integer ? static_cast<std::uint64_t>(*value.integer)
                       : static_cast<std::uint64_t>(real);
}

void Scope::build(double start_time) {
  start_time_ = shared(start_time);
  for (Symbol& symbol : symbols_) {
    resolve(symbol, kMoving);
    if (symbol.kind == Kind::state) {
      model_.rhs.push_back(resolve(parse(*symbol.declaration), kMoving));
      check_size(model_.graph.size(), symbol.declaration->place);
      resolve(symbol, kInitial);
    }
  }
  take_limits();
  for (const Symbol& symbol : symbols_) {
    if (symbol.kind == Kind::parameter)
      model_.parameters[symbol.declaration->key] = symbol.node[kMoving].value();
    if (symbol.kind == Kind::state) model_.initial.push_back(symbol.node[kInitial].value());
  }
  check_finite();
}

void Scope::take_limits() {
  std::vector<NodeId*> places;
  for (NodeId& slope : model_.rhs) places.push_back(&slope);
  for (Symbol& symbol : symbols_) {
    if (symbol.kind != Kind::definition)
      places.push_back(&symbol.node[context_for(symbol, kInitial)].value());
  }
  std::vector<NodeId> roots;
  roots.reserve(places.size());
  for (const NodeId* place : places) roots.push_back(*place);
  roots = remove_singularities(model_.graph, roots, model_.shared);
  for (std::size_t i = 0; i < roots.size(); ++i) *places[i] = roots[i];
}

// What is wrong for every member is an error of the study, and not a status of each.
void Scope::check_finite() const {
  std::vector<NodeId> nodes;
  std::vector<const Value*> values;
  for (const Symbol& symbol : symbols_) {
    if (symbol.kind == Kind::definition) continue;
    const NodeId node = symbol.node[context_for(symbol, kInitial)].value();
    if (model_.graph.depends(node, kOnVaried)) continue;
    nodes.push_back(node);
    values.push_back(symbol.value);
  }
  const Tape tape = model_.tape(nodes);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (std::isfinite(tape[i])) continue;
    refuse(values[i]->place, "{} is not a finite number", values[i]->path);
  }
}

}  // namespace macrostep
