#include "expr/parser.hpp"

#include <fmt/format.h>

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
// power = primary [^ signed]           primary = number | name [subscripts] | call | (either)
//
// `and`, `or` and `not` are words only where a name could not stand, so a study may declare them.
class Parser : Cursor {
 public:
  Parser(std::string_view text, std::size_t max_operations, const Vocabulary& vocabulary)
      : Cursor(text),
        max_operations_(max_operations),
        vocabulary_(vocabulary),
        indexer_(*this, vocabulary.indices, [this] { return fixed_number(); }) {
    formula_.arity = vocabulary.arguments.size();
  }

  Formula parse() && {
    formula_.root = whole_text();
    drop_unreached_entries(formula_);
    return std::move(formula_);
  }

  double parse_size() && {
    is_fixed_ = true;
    return graph()[whole_text()].value;
  }

  std::vector<KeyEntry> parse_key(std::size_t most_entries) && {
    return indexer_.read_key(most_entries);
  }

 private:
  NodeId whole_text() {
    if (at(Token::Kind::end)) fail("the expression is empty");
    const NodeId root = either();
    if (at(")")) fail("this ')' closes nothing");
    if (at(",")) fail("unexpected ','; numbers take a decimal point");
    refuse_stray();
    if (!at(Token::Kind::end)) fail("unexpected " + in_quotes(token().text));
    return root;
  }

  // Every name in it becomes a constant, and so the whole does.
  double fixed_number() {
    const bool was_fixed = std::exchange(is_fixed_, true);
    const NodeId value = either();
    is_fixed_ = was_fixed;
    return graph()[value].value;
  }

  bool at_relation() const {
    return at("<") || at("<=") || at(">") || at(">=") || at("==") || at("!=");
  }

  bool at_negation() const {
    if (!at_word("not")) return false;
    const Token next = after();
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
    if (at(Token::Kind::name) || at(Token::Kind::number) || at("(")) {
      fail(fmt::format("an operator is missing before {}; for a product write {}",
                       in_quotes(token().text), in_quotes(previous() + "*" + token().text)));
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
    if (at(Token::Kind::superscript)) {
      return graph().power(base, graph().constant(take().number));
    }
    return accept("^") ? graph().power(base, signed_power()) : base;
  }

  NodeId primary() {
    ++formula_.work;
    check_size();
    if (at(Token::Kind::number)) return graph().constant(take().number);
    if (at(Token::Kind::name)) return named(take());
    refuse_stray();
    if (at(Token::Kind::end)) fail("a value is missing after " + in_quotes(previous()));
    if (!at("(")) fail("expected a number, a name or '(' but found " + in_quotes(token().text));
    const Token opening = take();
    const NodeId inner = either();
    close(opening);
    return inner;
  }

  NodeId named(const Token& name) {
    if (at("(")) return call(name);
    if (at("[")) return reference({indexer_.read_entry(name.text), name.offset, is_initial_});
    if (const auto index = indexer_.value_of(name.text)) return graph().constant(*index);
    const std::vector<std::string>& arguments = vocabulary_.arguments;
    const auto argument = std::find(arguments.begin(), arguments.end(), name.text);
    if (argument == arguments.end()) return reference({name.text, name.offset, is_initial_});
    if (is_initial_) throw SyntaxError(name.offset, "initial( ) cannot take a function's argument");
    if (is_fixed_) {
      throw SyntaxError(name.offset,
                        "a function's argument cannot be an index; write a definition "
                        "such as flux[i=1..N]");
    }
    return graph().leaf(Op::state, argument - arguments.begin());
  }

  NodeId reference(const Formula::Name& name) {
    if (const auto size = vocabulary_.size_of(name, is_fixed_)) return graph().constant(*size);
    if (is_fixed_) throw SyntaxError(name.offset, in_quotes(name.text) + " is no index or size");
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
      const NodeId value = body.instantiate(graph(), bound, values);
      check_size();
      return value;
    }
    if (name.text == "initial") {
      const bool was_initial = std::exchange(is_initial_, true);
      const NodeId value = arguments(name, name.text, 1)[0];
      is_initial_ = was_initial;
      return value;
    }
    if (equal_ignoring_case(name.text, "sum")) return summation();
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

  NodeId summation() {
    const Token opening = take();
    NodeId total = graph().constant(0);
    indexer_.read_terms([&] { total = graph().add(total, either()); });
    close(opening);
    return total;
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

  void check_size() {
    if (std::max(graph().size(), formula_.work / 4) > max_operations_)
      fail(fmt::format("the expression is over the limit of {} operations", max_operations_));
  }

  Graph& graph() { return formula_.graph; }

  std::size_t max_operations_;
  const Vocabulary& vocabulary_;
  Indexer indexer_;
  Formula formula_;
  std::unordered_map<std::string, std::size_t> name_index_[2];  // by is_initial
  bool is_initial_ = false;
  bool is_fixed_ = false;  // within an index
  int depth_ = 0;
};

}  // namespace

Formula parse_formula(std::string_view text, std::size_t max_operations,
                      const Vocabulary& vocabulary) {
  return Parser(text, max_operations, vocabulary).parse();
}

double parse_size(std::string_view text, std::size_t max_operations, const Vocabulary& vocabulary) {
  return Parser(text, max_operations, vocabulary).parse_size();
}

std::vector<KeyEntry> parse_key(std::string_view text, std::size_t most_entries,
                                const Vocabulary& vocabulary) {
  return Parser(text, 10 * most_entries, vocabulary).parse_key(most_entries);
}

}  // namespace macrostep
