#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "expr/parser.hpp"
#include "study/model.hpp"
#include "study/value.hpp"

namespace macrostep {

/// The names of a study. It turns the study's expressions into nodes of a Model, in whatever order
/// they were written. Everything here throws InputError. Call `vary` before evaluating anything.
class Scope {
 public:
  Scope(const Value& document, Model& model);

  /// What an ensemble may vary: the parameters, and `initial.y` for each state.
  std::vector<std::string> variables() const;
  std::size_t state_index(const std::string& name, const Place& place) const;
  void vary(const std::vector<std::string>& variables);

  /// An expression of parameters, which may differ by member.
  NodeId per_member(const Value& value);
  /// A finite number that is the same for all members.
  double number(const Value& value);
  std::uint64_t whole_number(const Value& value, std::uint64_t least, std::uint64_t most);

  /// Fills in the model's equations and initial values.
  void build(double start_time);

 private:
  enum class Kind { parameter, definition, state };
  // In an initial value, a state means its own initial value and t the start.
  enum Context { kMoving, kInitial };

  struct Symbol {
    Kind kind;
    const Value* declaration;
    const Value* value;  ///< for a state, its initial value, which may be missing
    Formula formula;
    std::array<std::optional<NodeId>, 2> node;  ///< by context
    std::array<bool, 2> is_resolving{};
  };

  void declare(const Value* table, Kind kind);
  Formula parse(const Value& value) const;
  NodeId shared(double number);
  NodeId resolve(const Formula& formula, Context context);
  void resolve(Symbol& first, Context context);
  NodeId bind(const Formula& formula, Context context);
  NodeId settle(const Value& value, NodeId node);
  void take_limits();
  void check_finite() const;
  static Context context_for(const Symbol& symbol, Context context);

  Model& model_;
  std::vector<Symbol> symbols_;
  std::unordered_map<std::string, std::size_t> index_;
  std::size_t first_state_ = 0;
  NodeId start_time_ = 0;
};

}  // namespace macrostep
