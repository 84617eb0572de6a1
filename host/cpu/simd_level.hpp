#pragma once

#include <string>
#include <vector>

namespace macrostep {

/// An instruction set that kernels can be compiled for.
struct SimdLevel {
  std::string name;
  int vector_bytes;
  int registers;
  char libmvec_code;  ///< the letter in libmvec's symbols, or 0
  std::vector<std::string> flags;
};

/// Those that this CPU has, from the narrowest.
const std::vector<SimdLevel>& simd_levels();

/// The widest, or the one that MACROSTEP_SIMD names. Throws InputError.
const SimdLevel& chosen_simd_level();

}  // namespace macrostep
