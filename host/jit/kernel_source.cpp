#include "jit/kernel_source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "jit/feature_source.hpp"
#include "model/limits.hpp"
#include "util/hash.hpp"

namespace macrostep {
namespace {

using kernel::Number;

std::vector<int> columns_of(const Model& model) {
  std::vector<int> columns(model.size(), -1);
  int column = 0;
  for (const Quantity& kept : model.kept)
    (kept.state ? columns[*kept.state] : columns.emplace_back()) = column++;
  return columns;
}

std::vector<std::uint64_t> noise_keys_of(const Problem& problem) {
  const Model& model = problem.model;
  std::vector<std::uint64_t> keys(model.noise.empty() ? 0 : model.size());
  for (const Noise& noise : model.noise)
    keys[noise.state] = problem.ensemble.noise_key(model.states[noise.state]);
  return keys;
}

}  // namespace

static_assert(static_cast<int>(Status::pending) == kernel::kPending &&
              static_cast<int>(Status::ok) == kernel::kOk &&
              static_cast<int>(Status::nonfinite) == kernel::kNonfinite &&
              static_cast<int>(Status::max_steps) == kernel::kMaxSteps &&
              static_cast<int>(Status::step_underflow) == kernel::kStepUnderflow &&
              static_cast<int>(Status::invalid) == kernel::kInvalid &&
              static_cast<int>(Status::stopped) == kernel::kStopped &&
              static_cast<int>(Status::endless_events) == kernel::kEndlessEvents);

std::string kernel_source(const ModelSource& model, Scheme scheme, Precision precision,
                          const Frame& frame) {
  const bool is_double = precision == Precision::f64;
  const auto placement = [](bool is_inline) {
    return is_inline ? "MACROSTEP_INLINE" : "MACROSTEP_OUTLINE";
  };
  return fmt::format(R"(#define MACROSTEP_SCALAR {}
#define MACROSTEP_WORD {}
#define MACROSTEP_UNROLL_STATES {:d}
#define MACROSTEP_MODEL {}
#define MACROSTEP_STAGE {}
{}
#include "{}"
#include "{}"
#include "sparse_lu.hpp"

namespace macrostep::kernel {{
{}
using Integrator = {};
}}

{})",
                     is_double ? "double" : "float", is_double ? "unsigned long long" : "unsigned",
                     frame.unroll_states, placement(frame.inline_model),
                     placement(frame.inline_stages), frame.number_type,
                     info(scheme).takes_tolerance ? "adaptive.hpp" : "fixed_step.hpp",
                     info(scheme).header, model.text, info(scheme).integrator, frame.entry);
}

KernelArguments::KernelArguments(const Problem& problem, const ModelSource& model,
                                 Precision precision, bool hands_over) {
  const Method& method = problem.method;
  const auto append = [&](const std::vector<double>& numbers, Precision as) {
    const std::size_t at = bytes_.size();
    if (as == Precision::f64) {
      bytes_ += bytes_of(numbers);
    } else {
      bytes_ += bytes_of(std::vector<float>(numbers.begin(), numbers.end()));
    }
    return at;
  };
  const auto append_numbers = [&](const std::vector<double>& values) {
    std::vector<Number> numbers(values.size());
    std::ranges::transform(values, numbers.begin(), Number::of);
    const std::size_t at = bytes_.size();
    bytes_ += bytes_of(numbers);
    return at;
  };
  bytes_.reserve(64);  // off the string's own buffer, and so aligned for doubles
  std::vector<double> elapsed = problem.stops();
  for (double& t : elapsed) t -= problem.start;
  append(model.shared, Precision::f64);
  elapsed_at_ = append_numbers(elapsed);
  times_at_ = append_numbers(problem.stops());
  windows_at_ = append_numbers(windows_of(problem));
  noise_keys_at_ = bytes_.size();
  bytes_ += bytes_of(noise_keys_of(problem));
  shared_scalars_at_ = append(model.shared, precision);
  method_scalars_at_ = append(method.takes_tolerance() ? method.atol : method.weights, precision);
  columns_at_ = bytes_.size();
  bytes_ += bytes_of(columns_of(problem.model));
  tables_at_ = bytes_.size();
  bytes_ += bytes_of(model.tables);

  launch_.start = Number::of(problem.start);
  launch_.span = Number::of(elapsed.back());
  launch_.rtol = Number::of(method.rtol);
  launch_.max_dt = Number::of(std::min(method.max_dt, problem.span()));
  launch_.hands_over = hands_over ? 1 : 0;
  launch_.stops = static_cast<int>(elapsed.size());
  launch_.kept = static_cast<int>(problem.model.kept.size());
  launch_.saves = static_cast<int>(problem.times.size());
  launch_.micro_steps = method.micro_steps;
  // A float32 kernel counts its steps in floats.
  const double most =
      precision == Precision::f32 ? 0x1p24 : static_cast<double>(limits::kAdaptiveSteps);
  launch_.max_steps =
      Number::of(method.takes_tolerance() ? std::min(static_cast<double>(method.max_steps), most)
                                          : limits::kFixedStepEvaluations);
}

kernel::Launch KernelArguments::launch_at(const void* address) const {
  const char* base = static_cast<const char*>(address);
  kernel::Launch launch = launch_;
  launch.shared = reinterpret_cast<const double*>(base);
  launch.elapsed = reinterpret_cast<const Number*>(base + elapsed_at_);
  launch.times = reinterpret_cast<const Number*>(base + times_at_);
  launch.windows = reinterpret_cast<const Number*>(base + windows_at_);
  launch.columns = reinterpret_cast<const int*>(base + columns_at_);
  launch.tables = reinterpret_cast<const int*>(base + tables_at_);
  launch.noise_keys = reinterpret_cast<const unsigned long long*>(base + noise_keys_at_);
  launch.shared_scalars = base + shared_scalars_at_;
  launch.method_scalars = base + method_scalars_at_;
  return launch;
}

}  // namespace macrostep
