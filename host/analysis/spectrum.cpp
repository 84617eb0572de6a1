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

RitzValues ritz_values(const Product& times, std::size_t n) {
  constexpr Eigen::Index kSteps = 40;
  constexpr Eigen::Index kLastSteps = 4;
  const auto size = static_cast<Eigen::Index>(n);
  Eigen::MatrixXd basis(size, kSteps + 1);
  Eigen::MatrixXd hessenberg = Eigen::MatrixXd::Zero(kSteps + 1, kSteps);
  for (Eigen::Index i = 0; i < size; ++i) basis(i, 0) = std::sin(static_cast<double>(i * i + 1));
  basis.col(0).normalize();

  Eigen::Index steps = 0;
  bool is_invariant = false;
  while (steps < kSteps && !is_invariant) {
    auto next = basis.col(steps + 1);
    times(basis.col(steps).data(), next.data());
    const double length = next.norm();
    // Twice, or the basis loses its orthogonality to a stiff matrix.
    for (Eigen::Index pass = 0; pass < 2 * (steps + 1); ++pass) {
      const Eigen::Index j = pass % (steps + 1);
      const double part = basis.col(j).dot(next);
      hessenberg(j, steps) += part;
      next -= part * basis.col(j);
    }
    hessenberg(steps + 1, steps) = next.norm();
    is_invariant = !(next.norm() > 1e-13 * length);
    next.normalize();
    ++steps;
  }

  const auto values_after = [&](Eigen::Index m) {
    const Eigen::MatrixXd corner = hessenberg.topLeftCorner(m, m);
    return eigenvalues({corner.data(), corner.data() + corner.size()}, m);
  };
  RitzValues values{values_after(steps), {}};
  const Spectrum earlier = is_invariant ? values.all : values_after(steps - kLastSteps);
  for (const auto value : values.all) {
    const auto is_near = [&](auto other) {
      return std::abs(other - value) <= 0.01 * std::abs(value);
    };
    if (std::any_of(earlier.begin(), earlier.end(), is_near)) values.settled.push_back(value);
  }
  return values;
}

double eigenvalue_cost(std::size_t n) { return 2000 + 10 * static_cast<double>(n * n * n); }

}  // namespace macrostep
