#pragma once

#include <functional>
#include <string>
#include <variant>
#include <vector>

#include "util/place.hpp"

// The parts of a model as a file gives them, with their places for messages.
namespace macrostep {

struct Name {
  std::string text;
  Place place;
  std::string path;  ///< what messages call its declaration, such as "parameters.k"
};

struct Expression {
  std::variant<double, std::string> body;
  Place place;
  std::string path;
  /// Where a byte of the text stands, if the format can tell.
  std::function<Place(std::size_t offset)> locate;

  Place place_of(std::size_t offset) const { return locate ? locate(offset) : place; }
};

struct FunctionText {
  Name name;
  std::vector<std::string> arguments;
  Expression body;
};

}  // namespace macrostep
