#include "analysis/spectrum.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>

namespace macrostep {

Spectrum eigenvalues(const std::vector<double>& matrix, std::size_t n) {
  const auto size = static_cast<Eigen::Index>(n);
  const Eigen::MatrixXd a = Eigen::Map<const Eigen::MatrixXd>(matrix.data(), size, size);
  if (!a.allFinite()) return {};
  const Eigen::RealSchur<Eigen::MatrixXd> schur(a, false);
  if (schur.info() != Eigen::Success) return {};

  // The real Schur form has a 2-by-2 block for each complex pair.
  const Eigen::MatrixXd& t = schur.matrixT();
  Spectrum values;
  for (Eigen::Index i = 0; i < size; ++i) {
    if (i + 1 == size || t(i + 1, i) == 0) {
      values.emplace_back(t(i, i));
      continue;
    }
    const double half_gap = (t(i, i) - t(i + 1, i + 1)) / 2;
    const auto root = std::sqrt(std::complex(half_gap * half_gap + t(i + 1, i) * t(i, i + 1)));
    values.push_back(t(i, i) - half_gap + root);
    values.push_back(t(i, i) - half_gap - root);
    ++i;
  }
  std::sort(values.begin(), values.end(),
            [](auto x, auto y) { return std::norm(x) < std::norm(y); });
  return values;
}

double eigenvalue_cost(std::size_t n) { return 2000 + 10 * static_cast<double>(n * n * n); }

}  // namespace macrostep
