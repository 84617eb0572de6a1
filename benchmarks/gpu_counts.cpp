// What can be counted of the GPU kernels without a GPU: ptxas's registers and spills, and the
// instructions that the stand-in executes. Run it on the stand-in, with arguments METHOD=STUDY.
#include <fmt/format.h>

#include <filesystem>

#include "tests/support/gpu.hpp"

int main(int argc, char** argv) {
  using namespace macrostep;
  constexpr int kMembers = 64;
  gpu_sim::Control* control = test::sim_control();
  if (control == nullptr) return 2;

  fmt::print(
      "| workload | method | registers | spilled bytes | local bytes | float instructions per "
      "member | lane use |\n");
  fmt::print("| --- | --- | --- | --- | --- | --- | --- |\n");
  for (int i = 1; i < argc; ++i) {
    const std::string_view argument = argv[i];
    const std::string method(argument.substr(0, argument.find('=')));
    const std::filesystem::path file = argument.substr(method.size() + 1);
    const std::string name = file.stem();
    const Study study = Study::load(
        file, {.set = {"method.name=" + method,
                       fmt::format("ensemble.vary.p={{from=0.5, to=2, points={}}}", kMembers)}});
    const test::Resources used =
        test::resources_of(study, study.problem().method.scheme, Precision::f64, 80);
    *control = {};
    run(study, {.backend = Backend::cuda, .on_warning = [](const std::string&) {}});
    fmt::print("| {} | {} | {} | {} | {} | {} | {:.0f}% |\n", name, method, used.registers,
               used.spilled_bytes, used.local_bytes, control->float_instructions / kMembers,
               100 * static_cast<double>(control->instructions) /
                   static_cast<double>(control->lane_slots));
  }
}
