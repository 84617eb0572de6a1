#pragma once

#include <complex>
#include <cstddef>
#include <functional>
#include <vector>

namespace macrostep {

using Spectrum = std::vector<std::complex<double>>;

/// The eigenvalues of an n-by-n matrix, by ascending magnitude; none if they cannot be found.
Spectrum eigenvalues(const std::vector<double>& matrix, std::size_t n);

/// Up to this many states all eigenvalues are found; of more, that takes too long.
constexpr std::size_t kMostEigenvalues = 300;

/// Writes a matrix times the first vector to the second.
using Product = std::function<void(const double*, double*)>;

/// The Ritz values after some steps of Arnoldi's method, by ascending magnitude. They trace the
/// outline of the spectrum, and keep out of its gaps but for one or two that have not settled.
struct RitzValues {
  Spectrum all;
  Spectrum settled;  ///< those that the last steps have hardly moved
};
RitzValues ritz_values(const Product& times, std::size_t n);

/// About the operations that `eigenvalues` takes.
double eigenvalue_cost(std::size_t n);

}  // namespace macrostep
