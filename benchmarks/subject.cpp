// macrostep's side of compare.py, through the public API:
//   macrostep_subject METHOD STUDY RTOL ATOL REPEATS P...
// It prints as macrostep_peer does. The seconds are those of the whole call, from reading the study
// to the results in memory, once the kernel is loaded.
#include <chrono>
#include <cstdio>
#include <memory>
#include <string>
#include <vector>

#include "macrostep/macrostep.hpp"

int main(int argc, char** argv) {
  constexpr int kFirstMember = 6;
  if (argc <= kFirstMember) return 2;
  const auto solve = [&](long repeats) {
    macrostep::StudyOptions options{
        .set = {std::string("method.name=") + argv[1], std::string("method.rtol=") + argv[3],
                std::string("method.atol=") + argv[4]},
        .members = {{"p", {}}}};
    std::vector<double>& column = options.members[0].values;
    for (int i = kFirstMember; i < argc; ++i) column.push_back(std::strtod(argv[i], nullptr));
    for (std::size_t i = 0; i < static_cast<std::size_t>((repeats - 1) * (argc - kFirstMember));
         ++i)
      column.push_back(column[i]);
    const macrostep::Study study = macrostep::Study::load(argv[2], options);
    auto result = std::make_unique<macrostep::MemorySink>(study);
    macrostep::run(study, *result,
                   {.backend = macrostep::Backend::cpu,
                    .threads = 1,
                    .on_warning = [](const std::string&) {}});
    return result;
  };

  solve(1);
  const auto began = std::chrono::steady_clock::now();
  const auto result = solve(std::strtol(argv[5], nullptr, 10));
  std::printf("%.9g\n",
              std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
  for (int member = 0; member < argc - kFirstMember; ++member) {
    for (std::size_t state = 0; state < result->values.size() / result->status.size(); ++state) {
      std::printf("%.17g\n", result->value(member, 0, state));
    }
    for (std::size_t k = 0; k < result->features.size() / result->status.size(); ++k)
      std::printf("%.17g\n", result->feature(member, k));
  }
}
