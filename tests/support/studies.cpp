#include "tests/support/studies.hpp"

#include <cmath>
#include <cstring>
#include <fstream>
#include <sstream>

namespace macrostep::test {
namespace {

double scaled_error(double value, double expected, double atol, double rtol) {
  if (std::isnan(value) || std::isnan(expected))
    return std::isnan(value) == std::isnan(expected) ? 0 : INFINITY;
  return std::abs(value - expected) / (atol + rtol * std::abs(expected));
}

std::vector<std::string> split(const std::string& line) {
  std::vector<std::string> cells;
  std::istringstream stream(line);
  for (std::string cell; std::getline(stream, cell, ',');) cells.push_back(cell);
  return cells;
}

}  // namespace

Solved solve(const Study& study, RunOptions options) {
  Solved solved{study, std::make_unique<MemorySink>(study)};
  options.on_warning = [&](const std::string& warning) { solved.warnings += warning + "\n"; };
  solved.report = run(study, *solved.sink, options);
  return solved;
}

Study parse(const std::string& text, const Settings& set) {
  return Study::parse(text, {.set = set});
}

Study scalar(const std::string& slope, const Settings& set) {
  return parse("parameters.p = 1\nequations.y = \"" + slope + "\"\ninitial.y = 1\ntime.end = 1\n",
               set);
}

Settings small_pi_steps(const Settings& more) {
  Settings all{"method={name='pi', micro_dt=1e-5, micro_steps=2, macro_dt=1e-3}"};
  all.insert(all.end(), more.begin(), more.end());
  return all;
}

std::filesystem::path source_path(const std::string& relative) {
  return std::filesystem::path(MACROSTEP_SOURCE_DIR) / relative;
}

std::vector<std::filesystem::path> example_studies() {
  std::vector<std::filesystem::path> files;
  for (const auto& entry : std::filesystem::directory_iterator(source_path("examples"))) {
    if (entry.path().extension() == ".toml") files.push_back(entry.path());
  }
  EXPECT_GE(files.size(), 12U);
  return files;
}

Study load_case(const std::string& name, const Settings& set) {
  return Study::load(source_path("tests/cases/" + name + ".toml"), {.set = set});
}

double case_error(const std::string& name, const Solved& solved, double atol, double rtol) {
  const Study& study = solved.study;
  std::ifstream file(source_path("tests/cases/" + name + ".expected.csv"));
  std::string line;
  std::getline(file, line);
  double worst = 0;
  std::size_t row = 0;
  for (; std::getline(file, line); ++row) {
    const std::size_t member = row / study.times().size();
    const std::size_t time = row % study.times().size();
    std::vector<double> values{static_cast<double>(member), study.times()[time]};
    for (std::size_t i = 0; i < study.varied().size(); ++i)
      values.push_back(solved.sink->varied.at(i * study.members() + member));
    for (std::size_t i = 0; i < study.states().size(); ++i)
      values.push_back(solved.at(member, time, i));
    const std::vector<std::string> cells = split(line);
    EXPECT_EQ(cells.size(), values.size() + 1);
    EXPECT_EQ(cells.back(), to_string(solved.status(member)));
    for (std::size_t i = 0; i < values.size(); ++i)
      worst = std::max(worst, scaled_error(values[i], std::stod(cells.at(i)), atol, rtol));
  }
  EXPECT_EQ(row, study.members() * study.times().size());
  return worst;
}

double difference(const Solved& a, const Solved& b, double atol, double rtol) {
  if (a.sink->status != b.sink->status || a.sink->values.size() != b.sink->values.size())
    return INFINITY;
  double worst = 0;
  for (std::size_t i = 0; i < a.sink->values.size(); ++i) {
    worst = std::max(worst, scaled_error(a.sink->values[i], b.sink->values[i], atol, rtol));
  }
  return worst;
}

bool same_bits(const std::vector<double>& x, const std::vector<double>& y) {
  return x.size() == y.size() &&
         (x.empty() || std::memcmp(x.data(), y.data(), x.size() * sizeof(double)) == 0);
}

bool same_bits(const Solved& a, const Solved& b) {
  return a.sink->status == b.sink->status && same_bits(a.sink->values, b.sink->values) &&
         same_bits(a.sink->features, b.sink->features);
}

}  // namespace macrostep::test
