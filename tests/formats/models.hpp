#pragma once

#include <map>

#include "tests/support/studies.hpp"
#include "util/files.hpp"

namespace macrostep::test {

using Values = std::map<std::string, double>;

/// Files in a directory of their own.
class ModelFiles {
 public:
  std::filesystem::path write(const std::string& name, const std::string& text) const {
    std::filesystem::path path = directory_.path() / name;
    std::filesystem::create_directories(path.parent_path());
    write_file(path, text);
    return path;
  }

 private:
  TemporaryDirectory directory_;
};

/// Expects these values at the end, from the file and from its conversion. Returns the warnings.
inline std::string expect_end(const std::filesystem::path& file, const Values& expected,
                              Settings set = {}) {
  std::string keep;
  for (const auto& entry : expected) keep += "'" + entry.first + "',";
  set.insert(set.end(), {"keep=[" + keep + "]", "method.rtol=1e-10"});
  const Solved solved = solve(Study::load(file, {set}), {.backend = Backend::reference});
  EXPECT_EQ(solved.status(), Status::ok) << solved.report.first_failure;
  std::size_t k = 0;
  for (const auto& [name, value] : expected)
    EXPECT_NEAR(solved.end(0, k++), value, 1e-6 * std::abs(value) + 1e-12) << name;
  const Study converted = parse(convert(file, {set}).study);
  EXPECT_TRUE(same_bits(solved, solve(converted, {.backend = Backend::reference})));
  return solved.warnings;
}

}  // namespace macrostep::test
