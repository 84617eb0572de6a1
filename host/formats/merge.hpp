#pragma once

#include <string>
#include <vector>

#include "formats/value.hpp"

// A study on top of an imported model. Both throw InputError.
namespace macrostep {

/// The entries of the study's tables replace those of the model's, or join them.
Value merge(Value model, Value study);

/// After `merge` and `--set`: settles the names that the user has moved from one table to another,
/// and looks for those that were meant to be the model's.
void reconcile(Value& document, std::vector<std::string>& warnings);

}  // namespace macrostep
