#include "model/symbols.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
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

void check_name(const std::string& text, const Place& place) {
  if (is_name(text) && text.size() <= limits::kNameBytes) return;
  refuse(place, "{} is not a name: use up to {} letters, digits and _, with no digit first",
         in_quotes(text), limits::kNameBytes);
}

// A fault in the text is left for the parser to tell.
std::vector<std::string> functions_called(const Expression& expression) {
  std::vector<std::string> called;
  const auto* text = std::get_if<std::string>(&expression.body);
  if (text == nullptr) return called;
  try {
    Lexer lexer(*text);
    for (Token token = lexer.next(); token.kind != Token::Kind::end;) {
      const Token before = std::exchange(token, lexer.next());
      if (before.kind == Token::Kind::name && token.text == "(") called.push_back(before.text);
    }
  } catch (const SyntaxError&) {
    return called;
  }
  return called;
}

}  // namespace

Symbols::Symbol& Symbols::declare(Kind kind, Name name, std::optional<Expression> value) {
  check_name(array_of(name.text), name.place);
  if (array_of(name.text) == "t") refuse(name.place, "'t' is the time; choose another name");
  if (symbols_.size() == limits::kNames)
    refuse(name.place, "the study is over the limit of {} names", limits::kNames);
  if (const Symbol* known = find(name.text))
    refuse(name.place, "'{}' is already declared as {}", name.text, known->name.path);
  Symbol& symbol = symbols_.emplace_back(Symbol{kind, std::move(name), std::move(value)});
  index_[symbol.name.text] = &symbol;
  add_to_array(symbol);
  return symbol;
}

void Symbols::declare_start(const Name& definition, Expression value) {
  index_["initial." + definition.text] =
      &symbols_.emplace_back(Symbol{Kind::start, definition, std::move(value)});
}

void Symbols::declare(const FunctionText& function) {
  const Name& name = function.name;
  check_name(name.text, name.place);
  std::set<std::string> arguments;
  for (const std::string& argument : function.arguments) {
    check_name(argument, name.place);
    if (!arguments.insert(argument).second)
      refuse(name.place, "the function '{}' has two arguments '{}'", name.text, argument);
  }
  if (arguments.size() > limits::kArguments)
    refuse(name.place, "'{}' is over the limit of {} arguments", name.text, limits::kArguments);
  if (!function_texts_.try_emplace(name.text, function).second)
    refuse(name.place, "the function '{}' is defined twice", name.text);
}

void Symbols::parse_all() {
  std::vector<std::string> callers;
  for (const auto& entry : function_texts_) parse_function(entry.second, callers);
  for (Symbol& symbol : symbols_) {
    if (symbol.value) symbol.formula = parse(*symbol.value, symbol.kind);
  }
}

void Symbols::parse_functions_of(const Expression& expression, std::vector<std::string>& callers) {
  for (const std::string& called : functions_called(expression)) {
    const auto found = function_texts_.find(called);
    if (found != function_texts_.end()) parse_function(found->second, callers);
  }
}

// After those that it calls.
void Symbols::parse_function(const FunctionText& function, std::vector<std::string>& callers) {
  const std::string& name = function.name.text;
  if (functions_.contains(name)) return;
  if (const auto first = std::find(callers.begin(), callers.end(), name); first != callers.end()) {
    refuse(function.body.place, "circular definition: {:.200} -> {}",
           fmt::format("{}", fmt::join(first, callers.end(), " -> ")), name);
  }
  if (callers.size() == limits::kNestedFunctions)
    refuse(function.name.place, "functions nest deeper than the limit of {}", callers.size());
  callers.push_back(name);
  parse_functions_of(function.body, callers);
  callers.pop_back();
  functions_.emplace(name, parse(function.body, Kind::definition, function.arguments));
}

Symbols::Symbol* Symbols::find(const std::string& name) {
  const auto found = index_.find(name);
  return found == index_.end() ? nullptr : found->second;
}

Formula Symbols::parse(const Expression& expression, Kind of, std::vector<std::string> arguments) {
  Formula formula;
  if (const auto* number = std::get_if<double>(&expression.body)) {
    formula.root = formula.graph.constant(*number);
    formula.arity = arguments.size();
    return formula;
  }
  try {
    Vocabulary words = vocabulary(expression.position.indices);
    words.arguments = std::move(arguments);
    formula =
        parse_formula(std::get<std::string>(expression.body), limits::kExpressionOperations, words);
  } catch (const SyntaxError& error) {
    refuse(expression.place_of(error.offset), "{}: {}", expression.path, error.what());
  }
  // Formulas share nothing until they are bound, so together they may be larger than the model.
  parsed_operations_ += formula.graph.size() + formula.work / 4;
  check_size(parsed_operations_ / 8, expression.place);
  check_size(formula.work * expression.position.entries / 8, expression.place);
  for (const auto& [name, offset, is_initial] : formula.names) {
    const Symbol* symbol = find(name);
    if (symbol != nullptr && symbol->kind == Kind::feature && (of != Kind::feature || is_initial)) {
      refuse(expression.place_of(offset),
             "{}: the feature '{}' is not known until the run has ended", expression.path, name);
    }
    if (symbol != nullptr || is_built_in(name)) continue;
    if (arrays_.contains(array_of(name))) {
      std::string where;
      for (const Binding& index : expression.position.indices)
        where += fmt::format("{}{} = {}", where.empty() ? " at " : ", ", index.name, index.value);
      refuse(expression.place_of(offset), "{}{}: there is no {}{}", expression.path, where,
             in_quotes(name), hint_for(name));
    }
    refuse(expression.place_of(offset), "{}: unknown name {}{}", expression.path, in_quotes(name),
           find_function(name) || function_texts_.contains(name) ? "; a function needs ( )"
           : name == "e"                                         ? "; for a power of e write exp(x)"
                                                                 : hint_for(name));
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

// Settings are read before it is known.
NodeId Symbols::start_time() {
  if (!start_time_) start_time_ = shared(NAN);
  return *start_time_;
}

std::pair<Symbols::Symbol*, Symbols::Context> Symbols::meaning(const Formula::Name& name,
                                                               Context context) {
  if (!name.is_initial && context != kInitial) return {find(name.text), context};
  Symbol* start = find_start(name.text);
  return {start != nullptr ? start : find(name.text), kInitial};
}

// All names of the formula are resolved already.
NodeId Symbols::bind(const Formula& formula, Context context) {
  std::vector<NodeId> bound;
  for (const Formula::Name& name : formula.names) {
    if (const auto [symbol, own] = meaning(name, context); symbol != nullptr) {
      bound.push_back(symbol->node(own).value());
    } else if (name.text == "t") {
      bound.push_back(own == kInitial ? start_time() : model_.graph.leaf(Op::time));
    } else {
      bound.push_back(model_.graph.constant(std::numbers::pi));
    }
  }
  return formula.instantiate(model_.graph, bound);
}

// In a graph of its own, or these numbers would shape the kernel.
std::vector<double> Symbols::nominal_values() {
  Graph graph = model_.graph;
  const NodeId unknown = graph.constant(NAN);
  const auto value_of = [&](const Formula::Name& name) {
    const auto [used, own] = meaning(name, kInitial);
    if (used == nullptr) return name.text == "t" ? start_time() : graph.constant(std::numbers::pi);
    const NodeId node = used->node(own).value_or(used->node(kMoving).value_or(unknown));
    return graph.depends(node, kOnMotion) ? unknown : node;
  };
  std::vector<NodeId> written;
  for (const Symbol& symbol : symbols_) {
    if (!symbol.varied) continue;
    const std::size_t index = graph[*symbol.varied].index;
    if (written.size() <= index) written.resize(index + 1, unknown);
    if (!symbol.value) continue;
    std::vector<NodeId> bound(symbol.formula.names.size());
    std::ranges::transform(symbol.formula.names, bound.begin(), value_of);
    written[index] = symbol.formula.instantiate(graph, bound);
  }
  // One may be written in terms of another, so each pass can settle more of them.
  Tape tape(graph, written, model_.shared);
  std::vector<double> values(written.size(), NAN);
  for (std::ptrdiff_t known = 0, before = -1; known > before;) {
    tape.set_member(values);
    tape.copy_to(values.data());
    before = std::exchange(known,
                           std::ranges::count_if(values, [](double x) { return !std::isnan(x); }));
  }
  return values;
}

void Symbols::check_still(const Symbol& feature) {
  for (const auto& [name, offset, is_initial] : feature.formula.names) {
    if (is_initial) continue;
    Symbol* used = find(name);
    const bool moves = used == nullptr
                           ? name == "t"
                           : used->kind != Kind::feature &&
                                 model_.graph.depends(used->node(kMoving).value(), kOnMotion);
    if (!moves) continue;
    refuse(feature.value.value().place_of(offset),
           R"({0}: '{1}' changes with time; take one number of it, as in {{ max = "{1}" }})",
           feature.name.path, name);
  }
}

// All names of its formula are resolved already.
void Symbols::finish(Symbol& symbol, Context context) {
  Graph& graph = model_.graph;
  NodeId node = symbol.varied ? *symbol.varied : bind(symbol.formula, context);
  if (!symbol.varied) check_size(graph.size(), symbol.value.value().place);
  if (symbol.kind == Kind::feature) check_still(symbol);
  if (!symbol.varied && symbol.kind != Kind::definition && symbol.kind != Kind::feature) {
    // One leaf serves every context.
    const bool is_number = graph.constant_value(node).has_value();
    const auto known = numbers_.find(symbol.name.text);
    node =
        is_number && known != numbers_.end() ? known->second : settle(symbol.value.value(), node);
    if (is_number) numbers_[symbol.name.text] = node;
  }
  if (symbol.assigned && context == kMoving)
    node = graph.call("held", graph.leaf(Op::assigned, *symbol.assigned), node);
  symbol.node(context) = node;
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
    if (symbol.varied) return finish(symbol, from);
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
      const auto [used, own] = meaning(symbol.formula.names[visit.next_name++], visit.context);
      if (used != nullptr) enter(*used, own);
      continue;
    }
    finish(symbol, visit.context);
    stack.pop_back();
  }
  return first.node(context).value();
}

NodeId Symbols::resolve(const Expression& expression, Context context) {
  const Formula formula = parse(expression, Kind::definition);
  for (const Formula::Name& name : formula.names) {
    if (const auto [used, own] = meaning(name, context); used != nullptr) resolve(*used, own);
  }
  const NodeId node = bind(formula, context);
  check_size(model_.graph.size(), expression.place);
  return node;
}

}  // namespace macrostep
