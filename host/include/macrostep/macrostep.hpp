#pragma once

#include "macrostep/analysis.hpp"
#include "macrostep/csv.hpp"
#include "macrostep/info.hpp"
#include "macrostep/memory.hpp"
#include "macrostep/run.hpp"
