#include "expr/parser.hpp"

#include <fmt/core.h>

#include <unordered_map>
#include <utility>

#include "expr/functions.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

constexpr std::pair<std::string_view, std::string_view> kAliases[] = {
    {"ln", "log"},      {"arcsin", "asin"},   {"arccos", "acos"},
    {"arctan", "atan"}, {"arctan2", "atan2"}, {"sgn", "sign"},
};

std::vector<std::string> callable_names() {
  std::vector<std::string> names{"if"};
  for (const Function& function : functions()) {
    if (!function.is(kHidden)) names.emplace_back(function.name);
  }
  return names;
}

// comparison = sum [relation sum]      sum = product {(+ | -) product}
// product = signed {(* | /) signed}    signed = (+ | -) signed | power
// power = primary [^ signed]           primary = number | name | call | (comparison)
class Parser {
 public:
  Parser(std::string_view text, std::size_t max_operations)
      : lexer_(text), token_(lexer_.next()), max_operations_(max_operations) {}

  Formula parse() && {
    if (token_.kind == Token::Kind::end) fail("the expression is empty");
    formula_.root = comparison();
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
    if (graph().size() > max_operations_) {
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

  NodeId comparison() {
    NodeId left = sum();
    if (!at_relation()) return left;
    const std::string relation = take().text;
    NodeId right = sum();
    if (at_relation()) fail("comparisons do not chain; write (a < b)*(b < c)");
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
      return at("(") ? call(name) : reference(name);
    }
    if (token_.kind == Token::Kind::end) fail("a value is missing after " + in_quotes(previous_));
    if (!at("(")) fail("expected a number, a name or '(' but found " + in_quotes(token_.text));
    const Token opening = take();
    const NodeId inner = comparison();
    close(opening);
    return inner;
  }

  NodeId reference(const Token& name) {
    const auto [entry, is_new] = name_index_.try_emplace(name.text, formula_.names.size());
    if (is_new) formula_.names.push_back({name.text, name.offset});
    return graph().leaf(Op::varied, entry->second);
  }

  NodeId call(const Token& name) {
    std::string function = lower_case(name.text);
    for (const auto& [alias, meant] : kAliases) {
      if (function == alias) function = meant;
    }
    const auto row = find_function(function);
    if (function != "if" && (!row || functions()[*row].is(kHidden))) {
      throw SyntaxError(name.offset, fmt::format("unknown function {} (for a product write {}){}",
                                                 in_quotes(name.text), in_quotes(name.text + "*("),
                                                 suggest(function, callable_names())));
    }
    const Token opening = take();
    std::vector<NodeId> args{comparison()};
    while (accept(",")) args.push_back(comparison());
    close(opening);
    const std::size_t arity = row ? functions()[*row].arity : 3;
    if (args.size() != arity) {
      throw SyntaxError(name.offset, fmt::format("{} takes {} argument{}, not {}", function, arity,
                                                 arity == 1 ? "" : "s", args.size()));
    }
    return row ? graph().call(function, args[0], args.back())
               : graph().choose(args[0], args[1], args[2]);
  }

  Graph& graph() { return formula_.graph; }

  Lexer lexer_;
  Token token_;
  std::size_t max_operations_;
  std::string previous_;
  Formula formula_;
  std::unordered_map<std::string, std::size_t> name_index_;
  int depth_ = 0;
};

}  // namespace

NodeId Formula::instantiate(Graph& target, const std::vector<NodeId>& bound) const {
  std::vector<NodeId> image(graph.size());
  for (const NodeId id : graph.schedule({&root, 1})) {
    const Node& node = graph[id];
    image[id] =
        node.op == Op::varied
            ? bound[node.index]
            : target.rebuild(node, {image[node.args[0]], image[node.args[1]], image[node.args[2]]});
  }
  return image[root];
}

Formula parse_formula(std::string_view text, std::size_t max_operations) {
  return Parser(text, max_operations).parse();
}

}  // namespace macrostep
