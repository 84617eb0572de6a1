#pragma once

#include "run/team.hpp"

namespace macrostep::cli {

/// Parses the command line and runs its command. `team` may be null.
int dispatch(int argc, char** argv, Team* team);

}  // namespace macrostep::cli
