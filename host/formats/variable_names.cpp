#include "formats/variable_names.hpp"

#include <algorithm>

#include "util/text.hpp"

namespace macrostep {

VariableNames::VariableNames(const std::vector<std::string>& variables,
                             std::vector<std::string> labels)
    : labels_(std::move(labels)) {
  const auto add = [&](const std::string& spelling, const std::string& variable) {
    spellings_.push_back(spelling);
    exact_[spelling] = variable;
    folded_[lower_case(spelling)].push_back(variable);
  };
  for (const std::string& variable : variables) {
    const std::size_t dot = variable.find('.');
    if (dot != std::string::npos) add(variable.substr(dot + 1), variable);
    add(variable, variable);
  }
}

bool VariableNames::is_label(std::string_view written) const {
  return !exactly(written) &&
         std::any_of(labels_.begin(), labels_.end(),
                     [&](const std::string& label) { return equal_ignoring_case(label, written); });
}

std::optional<std::string> VariableNames::exactly(std::string_view written) const {
  const auto found = exact_.find(std::string(written));
  return found == exact_.end() ? std::nullopt : std::optional(found->second);
}

std::vector<std::string> VariableNames::matches(std::string_view written) const {
  if (const auto exact = exactly(written)) return {*exact};
  const auto found = folded_.find(lower_case(written));
  return found == folded_.end() ? std::vector<std::string>() : found->second;
}

std::optional<std::string> VariableNames::column(std::string_view written, const Place& place,
                                                 bool skip_unknown) const {
  const std::vector<std::string> found = matches(written);
  if (found.size() > 1) {
    refuse(place, "the column {} is ambiguous: it could be '{}' or '{}'", in_quotes(written),
           found[0], found[1]);
  }
  if (!found.empty()) return found[0];
  if (skip_unknown) return std::nullopt;
  refuse(place,
         "the column {} names no parameter or state{} (--skip-unknown-columns skips it, and "
         "ensemble.labels carries it into the results)",
         in_quotes(written), suggestion(written));
}

std::string VariableNames::suggestion(std::string_view written) const {
  return suggest(written, spellings_);
}

}  // namespace macrostep
