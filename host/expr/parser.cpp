#include "expr/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "expr/built_in.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

// either = both {or both}              both = negated {and negated}
// negated = {not} comparison
// comparison = sum [relation sum]      sum = product {(+ | -) product}
// product = signed {(* | /) signed}    signed = (+ | -) signed | power
// power = primary [^ signed]           primary = number | name | call | (either)
//
// `and`, `or` and `not` are words only where a name could not stand, so a study may declare them.
class Parser {
 public:
  Parser(std::string_view text, std::size_t max_operations, const Vocabulary& vocabulary)
      : lexer_(text),
        token_(lexer_.next()),
        max_operations_(max_operations),
        vocabulary_(vocabulary) {
    formula_.arity = vocabulary.arguments.size();
  }

  Formula parse() && {
    if (token_.kind == Token::Kind::end) fail("the expression is empty");
    formula_.root = either();
    if (at(")")) fail("this ')' closes nothing");
    if (at(",")) fail("unexpected ','; numbers take a decimal point");
    if (token_.kind != Token::Kind::end) fail("unexpected " + in_quotes(token_.text));
    return std::move(formula_);
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw SyntaxError(token_.offset, cause);
  }

  Token take() {
    if (std::max(graph().size(), formula_.work / 4) > max_operations_) {
      fail(fmt::format("the expression is over the limit of {} operations", max_operations_));
    }
    previous_ = token_.text;
    return std::exchange(token_, lexer_.next());
  }

  bool at(std::string_view symbol) const {
    return token_.kind == Token::Kind::symbol && token_.text == symbol;
  }

  bool at_relation() const {
    return at("<") || at("<=") || at(">") || at(">=") || at("==") || at("!=");
  }

  bool accept(std::string_view symbol) {
    if (!at(symbol)) return false;
    take();
    return true;
  }

  void close(const Token& opening) {
    if (at(",")) fail("unexpected ','; numbers take a decimal point");
    if (!accept(")")) throw SyntaxError(opening.offset, "this '(' is never closed");
  }

  bool at_word(std::string_view word) const {
    return token_.kind == Token::Kind::name && equal_ignoring_case(token_.text, word);
  }

  bool at_negation() const {
    if (!at_word("not")) return false;
    const Token next = Lexer(lexer_).next();
    if (next.kind != Token::Kind::name) return next.kind == Token::Kind::number || next.text == "(";
    return !equal_ignoring_case(next.text, "and") && !equal_ignoring_case(next.text, "or");
  }

  NodeId truth(NodeId value) { return graph().call("not_equal", value, graph().constant(0)); }

  // As in C, the right side counts only where the left one leaves the answer open.
  NodeId either() {
    NodeId left = both();
    while (at_word("or")) {
      take();
      const NodeId right = truth(both());
      left = graph().choose(left, graph().constant(1), right);
    }
    return left;
  }

  NodeId both() {
    NodeId left = negated();
    while (at_word("and")) {
      take();
      const NodeId right = truth(negated());
      left = graph().choose(left, right, graph().constant(0));
    }
    return left;
  }

  NodeId negated() {
    std::size_t negations = 0;
    for (; at_negation(); ++negations) take();
    const NodeId value = comparison();
    if (negations == 0) return value;
    return negations % 2 == 0 ? truth(value) : graph().call("equal", value, graph().constant(0));
  }

  NodeId comparison() {
    NodeId left = sum();
    if (!at_relation()) return left;
    const std::string relation = take().text;
    NodeId right = sum();
    if (at_relation()) fail("comparisons do not chain; write a < b and b < c");
    if (relation == "==") return graph().call("equal", left, right);
    if (relation == "!=") return graph().call("not_equal", left, right);
    if (relation[0] == '>') std::swap(left, right);
    return graph().call(relation.size() == 1 ? "less" : "less_equal", left, right);
  }

  NodeId sum() {
    NodeId left = product();
    while (at("+") || at("-")) {
      const bool adds = take().text == "+";
      const NodeId right = product();
      left = adds ? graph().add(left, right) : graph().subtract(left, right);
    }
    return left;
  }

  NodeId product() {
    NodeId left = signed_power();
    while (at("*") || at("/")) {
      const bool multiplies = take().text == "*";
      const NodeId right = signed_power();
      left = multiplies ? graph().multiply(left, right) : graph().divide(left, right);
    }
    if (at_word("and") || at_word("or")) return left;
    if (token_.kind == Token::Kind::name || token_.kind == Token::Kind::number || at("(")) {
      fail(fmt::format("an operator is missing before {}; for a product write {}",
                       in_quotes(token_.text), in_quotes(previous_ + "*" + token_.text)));
    }
    return left;
  }

  // Every recursion passes through here.
  NodeId signed_power() {
    if (depth_++ > kMaxNesting) {
      fail(
          fmt::format("the expression nests deeper than the limit of {}; name its parts under "
                      "[definitions]",
                      kMaxNesting));
    }
    const NodeId result = accept("-")   ? graph().negate(signed_power())
                          : accept("+") ? signed_power()
                                        : power();
    --depth_;
    return result;
  }

  NodeId power() {
    const NodeId base = primary();
    if (token_.kind == Token::Kind::superscript) {
      return graph().power(base, graph().constant(take().number));
    }
    return accept("^") ? graph().power(base, signed_power()) : base;
  }

  NodeId primary() {
    if (token_.kind == Token::Kind::number) return graph().constant(take().number);
    if (token_.kind == Token::Kind::name) {
      const Token name = take();
      if (at("(")) return call(name);
      const std::vector<std::string>& arguments = vocabulary_.arguments;
      const auto argument = std::find(arguments.begin(), arguments.end(), name.text);
      if (argument == arguments.end()) return reference({name.text, name.offset, is_initial_});
      if (is_initial_)
        throw SyntaxError(name.offset, "initial( ) cannot take a function's argument");
      return graph().leaf(Op::state, argument - arguments.begin());
    }
    if (token_.kind == Token::Kind::end) fail("a value is missing after " + in_quotes(previous_));
    if (!at("(")) fail("expected a number, a name or '(' but found " + in_quotes(token_.text));
    const Token opening = take();
    const NodeId inner = either();
    close(opening);
    return inner;
  }

  NodeId reference(const Formula::Name& name) {
    const auto [entry, is_new] =
        name_index_[name.is_initial ? 1 : 0].try_emplace(name.text, formula_.names.size());
    if (is_new) formula_.names.push_back(name);
    return graph().leaf(Op::varied, entry->second);
  }

  NodeId call(const Token& name) {
    if (vocabulary_.functions != nullptr && vocabulary_.functions->contains(name.text)) {
      const Formula& body = vocabulary_.functions->at(name.text);
      const std::vector<NodeId> values = arguments(name, name.text, body.arity);
      std::vector<NodeId> bound;
      bound.reserve(body.names.size());
      for (const Formula::Name& used : body.names)
        bound.push_back(reference({used.text, name.offset, used.is_initial || is_initial_}));
      formula_.work += body.graph.size();
      return body.instantiate(graph(), bound, values);
    }
    if (name.text == "initial") {
      const bool was_initial = std::exchange(is_initial_, true);
      const NodeId value = arguments(name, name.text, 1)[0];
      is_initial_ = was_initial;
      return value;
    }
    if (const std::optional<BuiltIn> function = find_built_in(name.text))
      return function->call(graph(), arguments(name, function->name, function->arity));
    std::vector<std::string> known = built_in_names();
    if (vocabulary_.functions != nullptr) {
      for (const auto& entry : *vocabulary_.functions) known.push_back(entry.first);
    }
    throw SyntaxError(name.offset, fmt::format("unknown function {} (for a product write {}){}",
                                               in_quotes(name.text), in_quotes(name.text + "*("),
                                               suggest(lower_case(name.text), known)));
  }

  std::vector<NodeId> arguments(const Token& name, const std::string& function, std::size_t arity) {
    const Token opening = take();
    std::vector<NodeId> values{either()};
    while (accept(",")) values.push_back(either());
    close(opening);
    if (values.size() != arity) {
      throw SyntaxError(name.offset, fmt::format("{} takes {} argument{}, not {}", function, arity,
                                                 arity == 1 ? "" : "s", values.size()));
    }
    return values;
  }

  Graph& graph() { return formula_.graph; }

  Lexer lexer_;
  Token token_;
  std::size_t max_operations_;
  const Vocabulary& vocabulary_;
  std::string previous_;
  Formula formula_;
  std::unordered_map<std::string, std::size_t> name_index_[2];  // by is_initial
  bool is_initial_ = false;
  int depth_ = 0;
};

}  // namespace

NodeId Formula::instantiate(Graph& target, const std::vector<NodeId>& bound,
                            const std::vector<NodeId>& arguments) const {
  std::vector<NodeId> image(graph.size());
  for (const NodeId id : graph.schedule({&root, 1})) {
    const Node& node = graph[id];
    image[id] =
        node.op == Op::varied ? bound[node.index]
        : node.op == Op::state
            ? arguments[node.index]
            : target.rebuild(node, {image[node.args[0]], image[node.args[1]], image[node.args[2]]});
  }
  return image[root];
}

Formula parse_formula(std::string_view text, std::size_t max_operations,
                      const Vocabulary& vocabulary) {
  return Parser(text, max_operations, vocabulary).parse();
}

}  // namespace macrostep
