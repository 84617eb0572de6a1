#pragma once

#include <array>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>

#include "expr/parser.hpp"
#include "model/model.hpp"
#include "model/written.hpp"

namespace macrostep {

/// The names of a model. It turns expressions into nodes of the model's graph, in whatever order
/// they were written. Everything here throws InputError.
class Symbols {
 public:
  /// A `start` is the initial value that a definition is given, and stands for it there.
  enum class Kind { parameter, definition, state, feature, start };
  /// In an initial value, a state means its own initial value and t the start. There and in a
  /// setting, a parameter has its value from before any event.
  enum Context { kMoving, kInitial, kSetting, kContexts };

  struct Symbol {
    Kind kind;
    Name name;
    std::optional<Expression> value;  ///< for a state, its initial value
    Formula formula;
    std::array<std::optional<NodeId>, kContexts> nodes;
    std::array<bool, kContexts> is_resolving{};
    std::optional<std::size_t> assigned;  ///< its `Op::assigned` leaf, if an event sets it
    std::optional<NodeId> varied;         ///< its leaf, in place of `value`
    std::optional<double> size;           ///< its value, once an index has used it

    Context own(Context context) const {
      if (kind == Kind::start) return kInitial;
      if (kind == Kind::parameter) return context == kMoving ? kMoving : kSetting;
      return kind != Kind::definition && context == kSetting ? kMoving : context;
    }
    std::optional<NodeId>& node(Context context) { return nodes[own(context)]; }
  };

  explicit Symbols(Model& model) : model_(model) {}

  Symbol& declare(Kind kind, Name name, std::optional<Expression> value);
  void declare(const FunctionText& function);
  void declare_start(const Name& definition, Expression value);
  /// After the last declaration, and before anything is resolved.
  void parse_all();
  void set_start(double time) { model_.shared[model_.graph[start_time()].index] = time; }

  Symbol* find(const std::string& name);
  Symbol* find_start(const std::string& definition) { return find("initial." + definition); }
  std::deque<Symbol>& all() { return symbols_; }

  // In arrays.cpp:
  /// What a key declares: itself, or the entries of its ranges, whose sizes must be declared.
  std::vector<Entry> declared_by(const Name& key, std::size_t most_entries);
  /// The same, but an array's name stands for its states, or for all its entries if it has none.
  std::vector<Entry> named_by(const Name& key);
  /// To end a message about a name that nothing has.
  std::string hint_for(const std::string& unknown) const;

  NodeId resolve(Symbol& first, Context context);
  NodeId resolve(const Expression& expression, Context context = kMoving);
  /// Of an expression that must not move. A number becomes an argument of the kernel, so that
  /// changing it compiles nothing.
  NodeId settle(const Expression& expression, NodeId node);
  /// For `Model::nominal`, once every symbol is resolved.
  std::vector<double> nominal_values();

 private:
  void add_to_array(Symbol& entry);
  Vocabulary vocabulary(const Bindings& indices);
  std::optional<double> size_of(const Formula::Name& name, bool is_needed);
  double evaluate_size(const Expression& expression);

  void parse_functions_of(const Expression& expression, std::vector<std::string>& callers);
  /// Only an expression of a feature may name one.
  Formula parse(const Expression& expression, Kind of, std::vector<std::string> arguments = {});
  void parse_function(const FunctionText& function, std::vector<std::string>& callers);
  void check_still(const Symbol& feature);
  NodeId shared(double number);
  void finish(Symbol& symbol, Context context);
  NodeId start_time();
  /// What a name of a formula means, or null if it is built in, and in which context.
  std::pair<Symbol*, Context> meaning(const Formula::Name& name, Context context);
  NodeId bind(const Formula& formula, Context context);

  Model& model_;
  std::deque<Symbol> symbols_;
  std::unordered_map<std::string, Symbol*> index_;
  std::unordered_map<std::string, std::vector<Symbol*>> arrays_;
  std::vector<const Symbol*> open_sizes_;  ///< being evaluated, each for the one before
  std::map<std::string, FunctionText> function_texts_;
  std::map<std::string, Formula> functions_;
  std::map<std::string, NodeId> numbers_;  ///< the shared leaves of parameters
  std::size_t parsed_operations_ = 0;
  std::optional<NodeId> start_time_;
};

}  // namespace macrostep
