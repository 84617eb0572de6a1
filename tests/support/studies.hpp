#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "macrostep/macrostep.hpp"

namespace macrostep::test {

using Settings = std::vector<std::string>;
using testing::HasSubstr;

struct Solved {
  Study study;
  std::unique_ptr<MemorySink> sink;
  Report report;
  std::string warnings;

  double at(std::size_t member, std::size_t time, std::size_t state) const {
    return sink->value(member, time, state);
  }
  double end(std::size_t member = 0, std::size_t state = 0) const {
    return at(member, study.times().size() - 1, state);
  }
  Status status(std::size_t member = 0) const { return sink->status.at(member); }
};

Solved solve(const Study& study, RunOptions options = {.backend = Backend::cpu});

Study parse(const std::string& text, const Settings& set = {});
/// y' = slope from y = 1 to t = 1, with a parameter p = 1.
Study scalar(const std::string& slope, const Settings& set = {});
/// Settings for `pi` with short steps, followed by `more`.
Settings small_pi_steps(const Settings& more = {});

std::filesystem::path source_path(const std::string& relative);
std::vector<std::filesystem::path> example_studies();
Study load_case(const std::string& name, const Settings& set = {});
/// The largest error against the case's expected file, in units of `atol + rtol*|value|`.
double case_error(const std::string& name, const Solved& solved, double atol, double rtol);
/// The same measure between two results, whose statuses and NaNs must match.
double difference(const Solved& a, const Solved& b, double atol, double rtol);
bool same_bits(const std::vector<double>& x, const std::vector<double>& y);
bool same_bits(const Solved& a, const Solved& b);

/// The message of the `Failure` that `action` throws; a test failure if it throws none.
template <class Failure = InputError, class Action>
std::string message_of(Action action) {
  try {
    action();
  } catch (const Failure& error) {
    return error.what();
  }
  ADD_FAILURE() << "nothing was thrown";
  return "";
}

/// Sets an environment variable for a scope.
class Environment {
 public:
  Environment(const char* name, const std::string& value) : name_(name) {
    if (const char* old = std::getenv(name)) old_ = old;
    setenv(name, value.c_str(), 1);
  }
  Environment(const Environment&) = delete;
  Environment& operator=(const Environment&) = delete;
  ~Environment() { old_ ? setenv(name_, old_->c_str(), 1) : unsetenv(name_); }

 private:
  const char* name_;
  std::optional<std::string> old_;
};

inline const std::vector<std::string> kFixedStepCases{"pi",
                                                      "pi_forced",
                                                      "pi_landing",
                                                      "hmm",
                                                      "hmm_weights",
                                                      "seamless_hmm",
                                                      "paper_distance",
                                                      "paper_eps",
                                                      "paper_macro_step"};

}  // namespace macrostep::test
