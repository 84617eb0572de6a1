#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "util/place.hpp"

namespace macrostep::xpp {

/// A formula as xppaut groups it.
struct Tree {
  enum class Kind { number, name, call, chain };

  Kind kind = Kind::number;
  double number = 0;
  /// A name, or what is called: a function, "if", "sum", "not" or the sign "-".
  std::string name;
  std::vector<Tree> operands;
  std::vector<std::string> operators;  ///< between the operands of a chain, from the left
};

/// `odd_names` are those with other than letters and digits, such as k-1, which xppaut knows
/// wherever a value may start. Throws InputError.
Tree parse(std::string_view formula, const Place& at, const std::vector<std::string>& odd_names);

}  // namespace macrostep::xpp
