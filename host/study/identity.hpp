#pragma once

#include <string>

#include "study/problem.hpp"

namespace macrostep {

/// All that a result is computed from. Stored identities rely on the order.
std::vector<NodeId> expressions_of(const Problem& problem);

/// A digest of all that shapes the problem's results, but for the name of its method. How it is
/// written does not count: spaces, the names of definitions, or a default that is spelled out.
std::string identity_of(const Problem& problem);

}  // namespace macrostep
