#pragma once

#include <sbml/math/ASTNodeType.h>

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "formats/draft/draft.hpp"

namespace macrostep::sbml {

/// MathML's named functions. One that macrostep lacks is defined in the draft at its first use.
class Functions {
 public:
  explicit Functions(Draft& draft) : draft_(draft) {}

  static bool is_unary(ASTNodeType_t type);
  Infix apply(ASTNodeType_t unary, const Infix& x, const Place& at);
  Infix call(std::string_view name, const std::vector<Infix>& arguments, const Place& at);

 private:
  Draft& draft_;
  std::map<std::string_view, std::string> defined_;  ///< with their names in the study
};

}  // namespace macrostep::sbml
