#pragma once

#include <functional>
#include <optional>
#include <string>

#include "analysis/constants.hpp"
#include "analysis/theorem.hpp"

namespace macrostep {

/// What a member's fixed-step run did, against accurate solutions.
struct Measurement {
  std::vector<double> varied;
  Status status = Status::ok;
  std::optional<Scales> scales;  ///< if the member has the paper's form
  FixedSteps steps{};
  double landed_macro_dt = 0;  ///< the largest
  double initial_distance = 0;
  Box box;  ///< holds every iterate, both accurate solutions and the manifold along all three
  ErrorTerms errors;
};

/// Measures members on the reference, and sets the paper's bounds beside that.
class Experiment {
 public:
  /// Throws InputError unless the method has a fixed step.
  Experiment(const Problem& problem, std::string_view command, std::function<bool()> should_stop);

  /// Throws InputError, which says what breaks the form and adds `advice`.
  void require_form(std::string_view advice) const;
  bool has_bounds(const Measurement& measurement) const;

  Measurement measure(std::uint64_t member);
  /// Throws InputError unless `has_bounds`.
  MemberBounds judge(std::uint64_t member, const Measurement& measurement);

 private:
  double distance(double t, const StateVector& u, Box& box);
  std::optional<StateVector> solve_accurately(System& system, const Observer& observe) const;
  std::optional<double> slow_gap(const std::optional<StateVector>& a,
                                 const std::optional<StateVector>& b) const;
  bool apply_given_box(Box& box, std::vector<std::string>& notes) const;
  void judge_steps(MemberBounds& result, const Measurement& measurement, Scales scales) const;

  const Problem& problem_;
  std::function<bool()> should_stop_;
  FixedStepSolver solver_;
  System full_;
  std::vector<double> intervals_;
  std::variant<PaperForm, std::string> form_;

  struct Reduction {
    Tape rates;
    Tape manifold;
    System system;
    std::vector<std::size_t> fast;
    ConstantFinder constants;
  };
  std::optional<Reduction> reduction_;
};

}  // namespace macrostep
