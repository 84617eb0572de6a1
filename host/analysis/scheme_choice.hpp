#pragma once

#include <string>

#include "engine/engine.hpp"

namespace macrostep {

struct SchemeChoice {
  Scheme scheme;
  std::string reason;
  std::shared_ptr<const LuPlan> lu_plan;
};

/// What `auto` takes for stiff members. It depends on the job's study and precision alone.
SchemeChoice choose_scheme(const Job& job);

}  // namespace macrostep
