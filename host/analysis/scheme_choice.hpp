#pragma once

#include <string>

#include "engine/engine.hpp"

namespace macrostep {

struct SchemeChoice {
  Scheme scheme;
  std::string reason;
  std::shared_ptr<const LuPlan> lu_plan;
};

/// What `auto` takes for stiff members. It depends on the model with its nominal values, the span,
/// the tolerances and the precision, and on no member.
SchemeChoice choose_scheme(const Job& job);

}  // namespace macrostep
