#include "expr/polynomial.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace macrostep {
namespace {

constexpr std::size_t kMostTerms = 8;
constexpr int kMostVisits = 96;
constexpr double kSameCoefficient = 1e-14;

// Powers, negative ones too, of the nodes that are not expanded further.
using Monomial = std::map<NodeId, int>;
using Polynomial = std::map<Monomial, double>;

Monomial times_power(Monomial a, const Monomial& b, int power) {
  for (const auto& [base, exponent] : b) {
    if ((a[base] += power * exponent) == 0) a.erase(base);
  }
  return a;
}

void add_term(Polynomial& sum, const Monomial& monomial, double coefficient) {
  if ((sum[monomial] += coefficient) == 0) sum.erase(monomial);
}

class Expansion {
 public:
  explicit Expansion(const Graph& graph) : graph_(graph) {}

  Polynomial of(NodeId id) {
    const Node& node = graph_[id];
    if (node.op == Op::constant) return {{{}, node.value}};
    const bool expands = node.arity > 0 && node.op != Op::call && node.op != Op::choose;
    Polynomial whole{{{{id, 1}}, 1}};
    if (!expands || ++visits_ > kMostVisits) return whole;

    Polynomial a = node.op == Op::negate ? Polynomial() : of(node.args[0]);
    Polynomial b = of(node.args[node.arity - 1]);
    if (node.op == Op::divide) {
      if (b.size() != 1) b = {{{{node.args[1], 1}}, 1}};
      b = {{times_power({}, b.begin()->first, -1), 1 / b.begin()->second}};
    }
    if (node.op == Op::multiply || node.op == Op::divide) {
      Polynomial product;
      for (const auto& [left, c] : a) {
        for (const auto& [right, d] : b) add_term(product, times_power(left, right, 1), c * d);
      }
      a = std::move(product);
    } else {
      for (const auto& [monomial, c] : b) add_term(a, monomial, node.op == Op::add ? c : -c);
    }
    return a.size() <= kMostTerms ? a : whole;
  }

 private:
  const Graph& graph_;
  int visits_ = 0;
};

bool mentions(const Polynomial& polynomial, NodeId base) {
  return std::any_of(polynomial.begin(), polynomial.end(),
                     [&](const auto& term) { return term.first.contains(base); });
}

Polynomial with_own_numbers(const Graph& graph, const Polynomial& own, const Polynomial& other,
                            std::span<const double> shared) {
  Polynomial result;
  for (const auto& [monomial, coefficient] : own) {
    Monomial rest;
    double factor = coefficient;
    for (const auto& [base, exponent] : monomial) {
      if (graph[base].op == Op::shared && !mentions(other, base)) {
        factor *= std::pow(shared[graph[base].index], exponent);
      } else {
        rest[base] = exponent;
      }
    }
    add_term(result, rest, factor);
  }
  return result;
}

std::optional<NodeId> single_product(Graph& graph, const Polynomial& a, const Polynomial& b) {
  if (a.empty() || a.size() != b.size()) return std::nullopt;
  for (const auto& [candidate, coefficient] : a) {
    const Monomial ratio = times_power(candidate, b.begin()->first, -1);
    const double factor = coefficient / b.begin()->second;
    const auto is_in_a = [&](const auto& term) {
      const auto found = a.find(times_power(term.first, ratio, 1));
      return found != a.end() &&
             std::abs(factor * term.second / found->second - 1) <= kSameCoefficient;
    };
    if (!std::all_of(b.begin(), b.end(), is_in_a)) continue;
    NodeId product = graph.constant(factor);
    for (const auto& [base, exponent] : ratio) {
      const NodeId power = graph.power(base, graph.constant(std::abs(exponent)));
      product = exponent > 0 ? graph.multiply(product, power) : graph.divide(product, power);
    }
    return product;
  }
  return std::nullopt;
}

}  // namespace

std::optional<NodeId> exact_ratio(Graph& graph, NodeId a, NodeId b,
                                  std::span<const double> shared) {
  const Polynomial top = Expansion(graph).of(a);
  const Polynomial bottom = Expansion(graph).of(b);
  if (bottom.size() < 2 || top.size() < 2) return std::nullopt;
  if (const auto ratio = single_product(graph, top, bottom)) return ratio;
  const Polynomial numeric = with_own_numbers(graph, bottom, top, shared);
  if (numeric.size() < 2) return std::nullopt;
  return single_product(graph, with_own_numbers(graph, top, bottom, shared), numeric);
}

}  // namespace macrostep
