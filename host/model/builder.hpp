#pragma once

#include <string>
#include <vector>

#include "model/limits.hpp"
#include "model/symbols.hpp"

namespace macrostep {

struct MeasureText {
  Statistic statistic;
  Expression of;
  std::optional<Expression> from;
  std::optional<Expression> to;
};

/// Whether it changes only where a comparison, sign or floor does.
bool is_condition(const Graph& graph, NodeId root);

/// Makes a checked Model of what a reader finds in its file. Everything here throws InputError.
/// Call the groups below in their order.
class ModelBuilder {
 public:
  explicit ModelBuilder(Model& model) : model_(model), symbols_(model) {}

  // Declaring. A name may be used before it is declared.
  /// What a key such as "u[i=1..N]" declares, once the parameters in its ranges are declared.
  std::vector<Entry> declared_by(const Name& key, std::size_t most_entries = limits::kNames) {
    return symbols_.declared_by(key, most_entries);
  }
  /// The same for a key that refers to declared names, where "u" stands for the whole array.
  std::vector<Entry> named_by(const Name& key) { return symbols_.named_by(key); }
  void add_parameter(Name name, Expression value);
  void add_definition(Name name, Expression value);
  void add_state(Name name, Expression slope);
  /// A definition may have one too, from which those of the states follow.
  void set_initial(const Name& state, Expression value);
  /// Ito's: the state also moves by this amplitude times the increment of its own Wiener process.
  void set_noise(const Name& state, const Expression& amplitude);
  bool has_noise() const { return !amplitudes_.empty(); }
  void set_fast(const Name& state);
  void add_function(const FunctionText& function) { symbols_.declare(function); }
  /// After the definitions and parameters: one of the same name is what expressions then mean.
  void add_output(Name name, const Expression& value);
  /// In place of all states and outputs.
  void keep(std::vector<Name> names) { kept_ = std::move(names); }
  /// Of other features and parameters.
  void add_feature(Name name, Expression value);
  void add_feature(const Name& name, MeasureText measure);
  /// Events of one instant fire in the order of these calls.
  void add_event(EventText event) { events_.push_back(std::move(event)); }
  void end_declarations();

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

  /// For a run from `start` to `end`.
  void build(double start, double end);

 private:
  using Symbol = Symbols::Symbol;
  using Kind = Symbols::Kind;

  void check_starts();
  bool is_varied_parameter(const std::string& name);
  Quantity quantity_of(const Name& name);
  void choose_kept();
  Measure resolve(const MeasureText& text, double start, double end);
  void check_condition(NodeId node, const Expression& expression) const;
  // In events.cpp:
  NodeId resolve_trigger(const Expression& expression);
  void find_targets();
  Schedule resolve(const ScheduleText& text, double start, double end);
  void resolve_events(double start, double end);
  void take_limits();
  void check_finite();

  Model& model_;
  Symbols symbols_;
  std::vector<Expression> slopes_;
  std::map<std::size_t, Expression> amplitudes_;  ///< by state
  std::vector<Name> output_names_;
  std::map<std::string, Expression> outputs_;
  std::optional<std::vector<Name>> kept_;
  std::vector<MeasureText> measures_;
  std::vector<EventText> events_;
};

}  // namespace macrostep
