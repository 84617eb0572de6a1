#pragma once

#include <string>
#include <vector>

#include "model/symbols.hpp"

namespace macrostep {

/// Makes a checked Model of what a reader finds in its file. Everything here throws InputError.
/// Call the groups below in their order.
class ModelBuilder {
 public:
  explicit ModelBuilder(Model& model) : model_(model), symbols_(model) {}

  // Declaring. A name may be used before it is declared.
  void add_parameter(Name name, Expression value);
  void add_definition(Name name, Expression value);
  void add_state(Name name, Expression slope);
  void set_initial(const Name& state, Expression value);
  void set_fast(const Name& state);
  void end_declarations() { symbols_.parse_all(); }

  // Choosing what differs between members.
  /// What can: the parameters, and `initial.y` for each state.
  std::vector<std::string> variables();
  void vary(const std::vector<std::string>& variables);

  // Evaluating the study's settings, before `build` or after it.
  /// An expression of parameters, which may differ by member.
  NodeId per_member(const Expression& expression);
  /// A finite number that is the same for all members.
  double number(const Expression& expression);
  std::size_t state_index(const Name& name);

  void build(double start);

 private:
  using Symbol = Symbols::Symbol;
  using Kind = Symbols::Kind;

  void take_limits();
  void check_finite();

  Model& model_;
  Symbols symbols_;
  std::vector<Expression> slopes_;
};

}  // namespace macrostep
