#include "model/builder.hpp"

#include <cmath>
#include <utility>

#include "expr/removable.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

void check_column(const Name& name, std::string_view purpose = "") {
  if (name.text != "member" && name.text != "status") return;
  refuse(name.place, "'{}' is a column of the results; choose another name{}", name.text, purpose);
}

}  // namespace

void ModelBuilder::add_parameter(Name name, Expression value) {
  symbols_.declare(Kind::parameter, std::move(name), std::move(value));
}

void ModelBuilder::add_definition(Name name, Expression value) {
  symbols_.declare(Kind::definition, std::move(name), std::move(value));
}

void ModelBuilder::add_state(Name name, Expression slope) {
  check_column(name);
  Symbol& symbol = symbols_.declare(Kind::state, std::move(name), std::nullopt);
  symbol.node(Symbols::kMoving) = model_.graph.leaf(Op::state, model_.size());
  model_.states.push_back(symbol.name.text);
  model_.is_fast.push_back(false);
  slopes_.push_back(std::move(slope));
}

void ModelBuilder::set_initial(const Name& state, Expression value) {
  symbols_.find(model_.states[state_index(state)])->value = std::move(value);
}

void ModelBuilder::set_fast(const Name& state) { model_.is_fast[state_index(state)] = true; }

std::vector<std::string> ModelBuilder::variables() {
  std::vector<std::string> names;
  for (const Symbol& symbol : symbols_.all()) {
    if (symbol.kind == Kind::parameter) names.push_back(symbol.name.text);
    if (symbol.kind == Kind::state) names.push_back("initial." + symbol.name.text);
  }
  return names;
}

void ModelBuilder::vary(const std::vector<std::string>& variables) {
  for (std::size_t i = 0; i < variables.size(); ++i) {
    Symbol& symbol = *symbols_.find(variables[i].substr(variables[i].find('.') + 1));
    check_column(symbol.name, " to vary it");
    symbol.node(Symbols::kInitial) = model_.graph.leaf(Op::varied, i);
  }
}

NodeId ModelBuilder::per_member(const Expression& expression) {
  return symbols_.settle(expression, symbols_.resolve(expression));
}

double ModelBuilder::number(const Expression& expression) {
  const auto* text = std::get_if<std::string>(&expression.body);
  std::optional<double> result = text ? parse_number(*text) : std::get<double>(expression.body);
  if (!result) {
    const NodeId node = per_member(expression);
    if (model_.graph.depends(node, kOnVaried)) {
      refuse(expression.place,
             "{} is the same for all members, so it cannot use a varied parameter",
             expression.path);
    }
    result = model_.tape({&node, 1})[0];
  }
  if (!std::isfinite(*result))
    refuse(expression.place, "{} is not a finite number", expression.path);
  return *result;
}

std::size_t ModelBuilder::state_index(const Name& name) {
  Symbol* symbol = symbols_.find(name.text);
  if (symbol == nullptr || symbol->kind != Kind::state) {
    refuse(name.place, "{} is not a state of [equations]{}", in_quotes(name.text),
           suggest(name.text, model_.states));
  }
  return model_.graph[symbol->node(Symbols::kMoving).value()].index;
}

void ModelBuilder::build(double start) {
  symbols_.set_start(start);
  for (Symbol& symbol : symbols_.all()) {
    const NodeId node = symbols_.resolve(symbol, Symbols::kMoving);
    if (symbol.kind == Kind::parameter) model_.parameters[symbol.name.text] = node;
    if (symbol.kind != Kind::state) continue;
    model_.rhs.push_back(symbols_.resolve(slopes_[model_.rhs.size()]));
    model_.initial.push_back(symbols_.resolve(symbol, Symbols::kInitial));
  }
  take_limits();
  check_finite();
}

void ModelBuilder::take_limits() {
  std::vector<NodeId*> places;
  for (NodeId& slope : model_.rhs) places.push_back(&slope);
  for (auto& [name, value] : model_.parameters) {
    places.push_back(&value);
    places.push_back(&symbols_.find(name)->node(Symbols::kMoving).value());
  }
  for (NodeId& value : model_.initial) places.push_back(&value);
  std::vector<NodeId> roots;
  roots.reserve(places.size());
  for (const NodeId* place : places) roots.push_back(*place);
  roots = remove_singularities(model_.graph, roots, model_.shared);
  for (std::size_t i = 0; i < roots.size(); ++i) *places[i] = roots[i];
}

// What is wrong for every member is an error of the study, and not a status of each.
void ModelBuilder::check_finite() {
  std::vector<NodeId> nodes;
  std::vector<const Expression*> values;
  for (const Symbol& symbol : symbols_.all()) {
    if (symbol.kind != Kind::parameter && symbol.kind != Kind::state) continue;
    const NodeId node = symbol.kind == Kind::state ? model_.initial[state_index(symbol.name)]
                                                   : model_.parameters[symbol.name.text];
    if (model_.graph.depends(node, kOnVaried)) continue;
    nodes.push_back(node);
    values.push_back(&symbol.value.value());
  }
  const Tape tape = model_.tape(nodes);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (!std::isfinite(tape[i]))
      refuse(values[i]->place, "{} is not a finite number", values[i]->path);
  }
}

}  // namespace macrostep
