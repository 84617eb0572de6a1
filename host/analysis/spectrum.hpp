#pragma once

#include <complex>
#include <cstddef>
#include <vector>

namespace macrostep {

using Spectrum = std::vector<std::complex<double>>;

/// The eigenvalues of an n-by-n matrix, by ascending magnitude; none if they cannot be found.
Spectrum eigenvalues(const std::vector<double>& matrix, std::size_t n);

/// About the operations that `eigenvalues` takes.
double eigenvalue_cost(std::size_t n);

}  // namespace macrostep
