#include "formats/read_method.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

Scheme read_scheme(const Value& name) {
  std::string wanted = lower_case(trim(name.as_text()));
  std::replace_if(
      wanted.begin(), wanted.end(), [](char c) { return c == '_' || c == ' '; }, '-');
  std::vector<std::string> names;
  for (const SchemeInfo& row : schemes()) {
    if (row.name == wanted) return row.scheme;
    names.emplace_back(row.name);
  }
  refuse(name.place, "unknown method {}{}", in_quotes(name.text), suggest(wanted, names));
}

std::vector<double> read_weights(const Value* given, std::size_t count, const Scope& scope) {
  std::vector<double> weights(count);
  const std::string word = given == nullptr ? "last" : lower_case(trim(given->text));
  if (word == "last") {
    weights.back() = 1;
  } else if (word == "uniform") {
    weights.assign(count, 1 / static_cast<double>(count));
  } else if (given->kind != Value::Kind::list || given->items.size() != count) {
    refuse(given->place, R"(weights must be "last", "uniform" or micro_steps + 1 = {} numbers)",
           count);
  } else {
    for (std::size_t m = 0; m < count; ++m) weights[m] = scope.number(given->items[m]);
    const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
    if (!(std::abs(sum - 1) <= 1e-9))
      refuse(given->place, "the weights must sum to 1, not {}", sum);
  }
  return weights;
}

// The first `burn_in` slopes have no weight, and the rest equal ones.
std::vector<double> read_burn_in(const Value& given, std::size_t count, const Scope& scope) {
  const std::uint64_t skipped = scope.whole_number(given, 0, limits::kMicroSteps);
  if (skipped >= count)
    refuse(given.place, "burn_in = {} leaves no slope of micro_steps = {}", skipped, count - 1);
  std::vector<double> weights(skipped);
  weights.resize(count, 1 / static_cast<double>(count - skipped));
  return weights;
}

void read_fixed_step(Method& method, const Value& section, const Scope& scope, const Model& model,
                     double span) {
  const Value& micro = section.require("micro_dt");
  // Euler's method is a macro step of micro_dt with no burst.
  const bool has_burst = method.scheme != Scheme::euler;
  const Value& macro = has_burst ? section.require("macro_dt") : micro;
  if (has_burst) {
    method.micro_steps = static_cast<int>(
        scope.whole_number(section.require("micro_steps"), 0, limits::kMicroSteps));
  }
  method.micro_dt = scope.per_member(micro);
  method.macro_dt = has_burst ? scope.per_member(macro) : method.micro_dt;
  if (has_burst && method.scheme != Scheme::pi) {
    const Value* weights = section.find("weights");
    const Value* burn_in = section.find("burn_in");
    if (weights != nullptr && burn_in != nullptr)
      refuse(burn_in->key_place, "burn_in sets the weights; give one of the two");
    method.weights = burn_in != nullptr ? read_burn_in(*burn_in, method.micro_steps + 1, scope)
                                        : read_weights(weights, method.micro_steps + 1, scope);
  }
  if (method.scheme == Scheme::hmm && model.fast_states().empty() && !model.is_time_fast) {
    refuse(section.require("name").place,
           R"(hmm needs the fast states: put fast = ["x"] at the top of the file)");
  }

  // Steps that differ by member are judged in the kernel, by a status.
  const bool micro_varies = model.graph.depends(method.micro_dt, kOnVaried);
  const double burst = micro_varies ? 0 : scope.positive(micro) * method.micro_steps;
  if (model.graph.depends(method.macro_dt, kOnVaried)) return;
  const double period = scope.positive(macro) + (method.scheme == Scheme::pi ? burst : 0);
  const double evaluations = span / period * (method.micro_steps + 1);
  if (evaluations > limits::kFixedStepEvaluations &&
      !(micro_varies && method.scheme == Scheme::pi)) {
    refuse(macro.place,
           "these steps take {:.3g} right-hand sides per member, over the limit of {:.0e}",
           evaluations, limits::kFixedStepEvaluations);
  }
}

void read_tolerance(Method& method, const Value& section, const Scope& scope, const Model& model) {
  method.rtol_place = section.place;
  if (const Value* rtol = section.find("rtol")) {
    method.rtol = scope.number(*rtol);
    method.rtol_place = rtol->place;
    if (method.rtol < limits::kLeastRtol || method.rtol >= 1) {
      refuse(rtol->place, "rtol must be at least {} and below 1, not {}", limits::kLeastRtol,
             method.rtol);
    }
  }
  method.atol.assign(model.size(), 0);
  const Value* atol = section.find("atol");
  if (atol != nullptr && atol->kind == Value::Kind::table) {
    for (const Value& entry : atol->items) {
      for (const Entry& state : scope.builder.named_by(name_of(entry)))
        method.atol[scope.builder.state_index(state.name)] = scope.at(state).positive(entry);
    }
  } else if (atol != nullptr) {
    method.atol.assign(model.size(), scope.positive(*atol));
  }
  if (const Value* max_dt = section.find("max_dt")) method.max_dt = scope.positive(*max_dt);
  if (const Value* max_steps = section.find("max_steps")) {
    method.max_steps = scope.whole_number(*max_steps, 1, limits::kAdaptiveSteps);
  }
}

void check_fit(Scheme scheme, const Model& model, const Place& place) {
  if (!model.noise.empty() && !info(scheme).takes_noise) {
    refuse(place,
           "the method {} cannot integrate [noise]; use hmm, which averages over the fast states, "
           "or euler, which simulates all directly",
           info(scheme).name);
  }
  if (info(scheme).needs == SchemeInfo::Needs::factorization &&
      model.size() > limits::kFactoredStates) {
    refuse(place, "{} states are over the limit of {} for the LU of {}; adaptive-pi needs none",
           model.size(), limits::kFactoredStates, info(scheme).name);
  }
}

bool uses(const Method& method, const std::string& key) {
  if (key == "name") return true;
  if (key == "weights" || key == "burn_in") return !method.weights.empty();
  if (method.scheme == Scheme::euler) return key == "micro_dt";
  return method.takes_tolerance() ==
         (key == "rtol" || key == "atol" || key == "max_dt" || key == "max_steps");
}

}  // namespace

Method read_method(const Value& section, const Scope& scope, const Model& model, double span,
                   std::vector<std::string>& warnings) {
  section.expect_keys({"name", "micro_dt", "micro_steps", "macro_dt", "weights", "burn_in", "rtol",
                       "atol", "max_dt", "max_steps"});
  Method method;
  const Value* name = section.find("name");
  if (name != nullptr) method.scheme = read_scheme(*name);
  check_fit(method.scheme, model, name != nullptr ? name->place : section.key_place);
  if (method.takes_tolerance()) {
    read_tolerance(method, section, scope, model);
  } else {
    read_fixed_step(method, section, scope, model, span);
  }

  // No error, so that `--set method.name=...` can try another method on the same file.
  std::vector<std::string> unused;
  for (const Value& entry : section.items) {
    if (!uses(method, lower_case(entry.key))) unused.push_back(entry.key);
  }
  if (!unused.empty()) {
    warnings.push_back(fmt::format("the method {} does not use {}", info(method.scheme).name,
                                   fmt::join(unused, ", ")));
  }
  return method;
}

}  // namespace macrostep
