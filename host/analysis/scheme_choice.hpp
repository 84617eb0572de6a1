#pragma once

#include <string>

#include "engine/engine.hpp"

namespace macrostep {

struct SchemeChoice {
  Scheme scheme;
  std::string reason;
};

/// What `auto` stands for. It depends on the study alone.
SchemeChoice choose_scheme(const Problem& problem, const Heartbeat& heartbeat);

}  // namespace macrostep
