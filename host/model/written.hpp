#pragma once

#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "expr/indices.hpp"
#include "util/place.hpp"

// The parts of a model as a file gives them, with their places for messages.
namespace macrostep {

struct Name {
  std::string text;
  Place place;
  std::string path;  ///< what messages call its declaration, such as "parameters.k"
};

/// Where an expression stands among the entries of its key.
struct Position {
  Bindings indices;
  std::size_t ordinal = 0;
  std::size_t entries = 1;
};

/// One of the names that a key stands for.
struct Entry {
  Name name;
  Position position;
};

struct Expression {
  std::variant<double, std::string> body;
  Place place;
  std::string path;
  /// Where a byte of the text stands, if the format can tell.
  std::function<Place(std::size_t offset)> locate;
  Position position;

  Place place_of(std::size_t offset) const { return locate ? locate(offset) : place; }
};

struct FunctionText {
  Name name;
  std::vector<std::string> arguments;
  Expression body;
};

struct ScheduleText {
  std::optional<Expression> from;   ///< by default the start
  std::optional<Expression> every;  ///< without it there is one time
  std::optional<Expression> count;  ///< by default there is no end
};

/// How an event fires.
struct Manner {
  bool stops = false;
  bool at_start = false;           ///< also if its condition holds there
  bool is_persistent = true;       ///< even if an earlier event has made its condition false
  bool values_at_trigger = false;  ///< and not after the earlier events of its instant
};

struct EventText {
  Name name;
  std::optional<Expression> condition;
  std::vector<ScheduleText> schedules;
  std::vector<std::pair<Name, Expression>> assignments;
  Manner manner;
};

}  // namespace macrostep
