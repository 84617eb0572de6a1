#pragma once

#include "expr/graph.hpp"

namespace macrostep {

/// A node with operators, so that derived expressions read as formulas. Zero here is structural:
/// 0 * x is 0 whatever x is, which keeps derivatives sparse.
class Term {
 public:
  Term(Graph& graph, NodeId id) : graph_(&graph), id_(id) {}

  NodeId id() const { return id_; }
  /// A copy, since the graph may grow.
  Node node() const { return (*graph_)[id_]; }
  Term operand(std::size_t i) const { return with(node().args[i]); }
  bool calls(std::string_view function) const { return graph_->calls(id_, function); }
  bool depends(unsigned kinds) const { return graph_->depends(id_, kinds); }
  bool is(double value) const { return graph_->is(id_, value); }
  bool is_zero() const { return graph_->is(id_, 0); }
  Term number(double value) const { return with(graph_->constant(value)); }

  friend Term call(std::string_view function, Term a) { return call(function, a, a); }
  friend Term call(std::string_view function, Term a, Term b) {
    return a.with(a.graph_->call(function, a.id_, b.id_));
  }
  friend Term choose(Term condition, Term a, Term b) {
    return a.id_ == b.id_ ? a : a.with(a.graph_->choose(condition.id_, a.id_, b.id_));
  }

  friend Term less(Term a, Term b) { return call("less", a, b); }
  friend Term abs(Term a) { return call("abs", a); }

  bool operator==(Term b) const { return id_ == b.id_; }
  Term operator-() const { return is_zero() ? *this : with(graph_->negate(id_)); }
  Term operator+(Term b) const { return with(graph_->add(id_, b.id_)); }
  Term operator-(Term b) const {
    return id_ == b.id_ ? number(0) : with(graph_->subtract(id_, b.id_));
  }
  Term operator*(Term b) const {
    return is_zero() || b.is_zero() ? number(0) : with(graph_->multiply(id_, b.id_));
  }
  Term operator/(Term b) const { return is_zero() ? *this : with(graph_->divide(id_, b.id_)); }

  friend Term operator+(double a, Term b) { return b.number(a) + b; }
  friend Term operator-(double a, Term b) { return b.number(a) - b; }
  friend Term operator*(double a, Term b) { return b.number(a) * b; }
  friend Term operator/(double a, Term b) { return b.number(a) / b; }

 private:
  Term with(NodeId id) const { return {*graph_, id}; }

  Graph* graph_;
  NodeId id_;
};

}  // namespace macrostep
