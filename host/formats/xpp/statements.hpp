#pragma once

#include <map>
#include <string>
#include <vector>

#include "formats/xpp/lines.hpp"
#include "formats/xpp/options.hpp"
#include "formats/xpp/translator.hpp"

namespace macrostep::xpp {

/// A name with its value.
struct Statement {
  std::string name;
  Tree formula;
  Place place;
  std::string caveat;
};

struct Global {
  int sign;
  Tree level;
  std::vector<Statement> assignments;
  Place place;
};

/// What a file says, by kind and in its order.
struct File {
  Names names;
  std::vector<Statement> parameters;  ///< the derived ones too
  std::vector<Statement> functions;   ///< whose formulas are in `names`
  std::vector<Statement> fixed;
  std::vector<Statement> equations;
  std::map<std::string, Statement> initial;
  std::vector<Statement> auxiliaries;
  std::vector<Global> globals;
  Options options;
};

/// Throws InputError.
File read_statements(const std::vector<Line>& lines, const Place& source, Draft& draft);

}  // namespace macrostep::xpp
