#pragma once

#include <set>
#include <string>

#include "expr/indices.hpp"
#include "study/problem.hpp"

namespace macrostep {

/// What the results call the flag of suspect members. A study's own names come first.
inline std::string suspect_name(const Problem& problem) {
  std::set<std::string> taken;
  for (const std::string& name : problem.ensemble.names()) taken.insert(array_of(name));
  for (const std::string& name : problem.ensemble.label_names()) taken.insert(name);
  for (const Schema::Field& field : problem.schema.fields()) taken.insert(array_of(field.name));
  std::string name = "suspect";
  while (taken.contains(name)) name += '_';
  return name;
}

}  // namespace macrostep
