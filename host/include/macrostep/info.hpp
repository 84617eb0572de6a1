#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "macrostep/errors.hpp"

namespace macrostep {

MACROSTEP_API std::string_view version();

struct BackendInfo {
  std::string name;
  bool available = false;
  std::vector<std::string> details;  ///< its devices, or what is missing
};

MACROSTEP_API std::vector<BackendInfo> backends();

}  // namespace macrostep
