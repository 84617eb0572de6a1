#include "model/builder.hpp"

#include <cmath>
#include <set>
#include <utility>

#include "expr/removable.hpp"
#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

void check_column(const Name& name, std::string_view purpose = "") {
  if (array_of(name.text) != "member" && array_of(name.text) != "status") return;
  refuse(name.place, "'{}' is a column of the results; choose another name{}", name.text, purpose);
}

}  // namespace

bool is_condition(const Graph& graph, NodeId root) {
  const auto is_steady = [&](NodeId id) {
    return !graph.depends(id, kOnTrajectory) || graph.calls(id, "less") ||
           graph.calls(id, "less_equal") || graph.calls(id, "sign") || graph.calls(id, "floor");
  };
  const std::vector<NodeId> nodes = graph.schedule({&root, 1}, is_steady);
  return std::all_of(nodes.begin(), nodes.end(),
                     [&](NodeId id) { return is_steady(id) || graph[id].arity > 0; });
}

void ModelBuilder::add_parameter(Name name, Expression value) {
  symbols_.declare(Kind::parameter, std::move(name), std::move(value));
}

void ModelBuilder::add_definition(Name name, Expression value) {
  symbols_.declare(Kind::definition, std::move(name), std::move(value));
}

void ModelBuilder::add_state(Name name, Expression slope) {
  check_column(name);
  if (model_.size() == limits::kStates)
    refuse(name.place, "the study is over the limit of {} states", limits::kStates);
  Symbol& symbol = symbols_.declare(Kind::state, std::move(name), std::nullopt);
  symbol.node(Symbols::kMoving) = model_.graph.leaf(Op::state, model_.size());
  model_.states.push_back(symbol.name.text);
  model_.is_fast.push_back(false);
  slopes_.push_back(std::move(slope));
}

void ModelBuilder::set_initial(const Name& state, Expression value) {
  Symbol* known = symbols_.find(state.text);
  const bool is_definition = known != nullptr && known->kind == Kind::definition;
  Symbol* owner = is_definition ? symbols_.find_start(state.text)
                                : symbols_.find(model_.states[state_index(state)]);
  if (owner == nullptr) return symbols_.declare_start(state, std::move(value));
  if (owner->value)
    refuse(state.place, "'{}' already has an initial value, in {}", state.text, owner->value->path);
  owner->value = std::move(value);
}

void ModelBuilder::set_noise(const Name& state, const Expression& amplitude) {
  const auto [entry, is_new] = amplitudes_.try_emplace(state_index(state), amplitude);
  if (!is_new) refuse(state.place, "'{}' already has noise, in {}", state.text, entry->second.path);
}

void ModelBuilder::set_fast(const Name& state) {
  if (state.text == "t") {
    model_.is_time_fast = true;
  } else {
    model_.is_fast[state_index(state)] = true;
  }
}

void ModelBuilder::add_output(Name name, const Expression& value) {
  check_column(name);
  const Symbol* known = symbols_.find(name.text);
  if (known == nullptr || known->kind == Kind::state) add_definition(name, value);
  const auto [entry, is_new] = outputs_.try_emplace(name.text, value);
  if (!is_new) refuse(name.place, "'{}' is already declared as {}", name.text, entry->second.path);
  output_names_.push_back(std::move(name));
}

void ModelBuilder::add_feature(Name name, Expression value) {
  check_column(name);
  if (model_.features.size() == limits::kFeatures)
    refuse(name.place, "the study is over the limit of {} features", limits::kFeatures);
  model_.features.push_back({name.text});
  symbols_.declare(Kind::feature, std::move(name), std::move(value));
}

void ModelBuilder::add_feature(const Name& name, MeasureText measure) {
  add_feature(name, Expression{0.0});
  symbols_.find(name.text)->node(Symbols::kMoving) = model_.graph.leaf(Op::state, measures_.size());
  measures_.push_back(std::move(measure));
}

void ModelBuilder::end_declarations() {
  symbols_.parse_all();
  find_targets();
}

std::vector<std::string> ModelBuilder::variables() {
  std::vector<std::string> names;
  for (const Symbol& symbol : symbols_.all()) {
    if (symbol.kind == Kind::parameter) names.push_back(symbol.name.text);
    if (symbol.kind == Kind::state || symbol.kind == Kind::start)
      names.push_back("initial." + symbol.name.text);
  }
  return names;
}

void ModelBuilder::vary(const std::vector<std::string>& variables) {
  for (std::size_t i = 0; i < variables.size(); ++i) {
    const std::string name = variables[i].substr(variables[i].find('.') + 1);
    Symbol* start = symbols_.find_start(name);
    Symbol& symbol = start != nullptr ? *start : *symbols_.find(name);
    check_column(symbol.name, " to vary it");
    if (symbol.size) {
      refuse(symbol.name.place,
             "'{}' is a size, fixed when the study is read, and cannot be varied; --set changes it",
             name);
    }
    symbol.varied = model_.graph.leaf(Op::varied, i);
  }
}

NodeId ModelBuilder::per_member(const Expression& expression) {
  return symbols_.settle(expression, symbols_.resolve(expression, Symbols::kSetting));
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
           is_entry(name.text) && symbol == nullptr ? symbols_.hint_for(name.text)
                                                    : suggest(name.text, model_.states));
  }
  return model_.graph[symbol->node(Symbols::kMoving).value()].index;
}

void ModelBuilder::build(double start, double end) {
  symbols_.set_start(start);
  for (Symbol& symbol : symbols_.all()) {
    if (symbol.kind != Kind::start) symbols_.resolve(symbol, Symbols::kMoving);
    if (symbol.kind == Kind::parameter)
      model_.parameters[symbol.name.text] = symbols_.resolve(symbol, Symbols::kSetting);
    if (symbol.kind != Kind::state) continue;
    model_.rhs.push_back(symbols_.resolve(slopes_[model_.rhs.size()]));
    model_.initial.push_back(symbols_.resolve(symbol, Symbols::kInitial));
  }
  for (const auto& [state, amplitude] : amplitudes_)
    model_.noise.push_back({state, symbols_.resolve(amplitude)});
  check_starts();
  resolve_events(start, end);
  choose_kept();
  for (const MeasureText& text : measures_) model_.measures.push_back(resolve(text, start, end));
  for (Quantity& feature : model_.features) {
    Symbol& symbol = *symbols_.find(feature.name);
    if (end == start) refuse(symbol.name.place, "a feature needs an end after the start");
    feature.value = symbol.node(Symbols::kMoving).value();
  }
  take_limits();
  check_finite();
  model_.nominal = symbols_.nominal_values();
}

// The states must start where the definition has the value that it was given.
void ModelBuilder::check_starts() {
  for (Symbol& start : symbols_.all()) {
    if (start.kind != Kind::start) continue;
    const std::optional<NodeId> given = start.node(Symbols::kInitial);
    bool is_met = given.has_value();
    if (given) {
      const std::array nodes{*given,
                             symbols_.resolve(*symbols_.find(start.name.text), Symbols::kInitial)};
      if (model_.graph.depends(nodes[0], kOnVaried) || model_.graph.depends(nodes[1], kOnVaried))
        continue;
      const Tape values = model_.tape(nodes);
      is_met = !(std::abs(values[0] - values[1]) > 1e-9 * std::abs(values[0]));
    }
    if (is_met) continue;
    refuse(start.name.place,
           "'{}' is not a state of [equations], and no initial value makes it start there",
           start.name.text);
  }
}

bool ModelBuilder::is_varied_parameter(const std::string& name) {
  const Symbol* symbol = symbols_.find(name);
  return symbol != nullptr && symbol->kind == Kind::parameter && symbol->varied;
}

Quantity ModelBuilder::quantity_of(const Name& name) {
  const auto output = outputs_.find(name.text);
  if (output != outputs_.end() && !is_varied_parameter(name.text))
    return {name.text, symbols_.resolve(output->second)};
  Symbol* symbol = symbols_.find(name.text);
  if (symbol == nullptr) {
    refuse(name.place, "cannot keep {}: it is no state, output or definition{}",
           in_quotes(name.text), symbols_.hint_for(name.text));
  }
  check_column(name, " to keep it");
  const NodeId value = symbol->node(Symbols::kMoving).value();
  if (is_varied_parameter(name.text) || symbol->kind == Kind::feature)
    refuse(name.place, "'{}' is in the results already, once for each member", name.text);
  if (symbol->kind != Kind::state) return {name.text, value};
  return {name.text, value, state_index(name)};
}

void ModelBuilder::choose_kept() {
  std::vector<Name> all;
  all.reserve(model_.size() + output_names_.size());
  for (const std::string& state : model_.states) all.push_back({state});
  for (const Name& name : output_names_) {
    // One that only repeats a varied parameter has its column already.
    const auto* text = std::get_if<std::string>(&outputs_.at(name.text).body);
    if (text == nullptr || *text != name.text || !is_varied_parameter(name.text))
      all.push_back(name);
  }
  std::set<std::string> seen;
  for (const Name& name : kept_.value_or(all)) {
    if (!seen.insert(name.text).second) refuse(name.place, "'{}' is kept twice", name.text);
    model_.kept.push_back(quantity_of(name));
  }
  // One that is not kept is checked all the same.
  for (const auto& output : outputs_) symbols_.resolve(output.second);
}

void ModelBuilder::check_condition(NodeId node, const Expression& expression) const {
  if (is_condition(model_.graph, node)) return;
  refuse(expression.place, R"({} needs a condition that holds for a while, such as "v > 0")",
         expression.path);
}

Measure ModelBuilder::resolve(const MeasureText& text, double start, double end) {
  const auto edge = [&](const std::optional<Expression>& given, double otherwise) {
    const double t = given ? number(*given) : otherwise;
    if (given && (t < start || t > end))
      refuse(given->place, "{} = {} is outside the span [{}, {}]", given->path, t, start, end);
    return t;
  };
  const Measure measure{text.statistic, symbols_.resolve(text.of), edge(text.from, start),
                        edge(text.to, end)};
  const std::optional<Expression>& last = text.to ? text.to : text.from;
  if (last && (measure.from > measure.to ||
               (measure.from == measure.to && text.statistic != Statistic::final))) {
    refuse(last->place, "{}: the window from {} to {} is empty", last->path, measure.from,
           measure.to);
  }
  if (measure.is_of_condition()) check_condition(measure.of, text.of);
  return measure;
}

void ModelBuilder::take_limits() {
  std::vector<NodeId*> places;
  for (NodeId& slope : model_.rhs) places.push_back(&slope);
  for (Noise& noise : model_.noise) places.push_back(&noise.amplitude);
  for (auto& [name, value] : model_.parameters) {
    places.push_back(&value);
    places.push_back(&symbols_.find(name)->node(Symbols::kSetting).value());
  }
  for (NodeId& value : model_.initial) places.push_back(&value);
  for (Event& event : model_.events) {
    places.push_back(&event.condition);
    for (Event::Assignment& assignment : event.assignments) places.push_back(&assignment.value);
  }
  for (Quantity& quantity : model_.kept) places.push_back(&quantity.value);
  for (Measure& measure : model_.measures) places.push_back(&measure.of);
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
