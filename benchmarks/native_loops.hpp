#pragma once

#include <cstddef>

// The peers of the fixed-step kernels, compiled with -O3 for the machine that builds them.
namespace peers {

/// The end value of y for one member of the paper's system, by 100 PI steps with 90 micro steps.
double scalar_paper_member(double a, double b);

/// Runs independent fused multiply-adds on vectors of this many bytes, and returns how many
/// float64 lanes of them it did.
double vector_arithmetic(int vector_bytes);

}  // namespace peers
