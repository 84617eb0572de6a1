#include <cstdint>
#include <string_view>

#include "jit/model_source.hpp"
#include "macrostep/study.hpp"
#include "util/text.hpp"

// The input is a study, or `--set` argument and study with a line of one '!' between.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace macrostep;
  std::string_view text(reinterpret_cast<const char*>(data), size);
  StudyOptions options;
  if (const std::size_t split = text.find("\n!\n"); split != std::string_view::npos) {
    options.set.emplace_back(text.substr(0, split));
    text.remove_prefix(split + 3);
  }
  try {
    // A study that names a table or a model would have the fuzzer read arbitrary files.
    const std::string words = lower_case(decode_text({data, data + size}, ""));
    if (words.find("file") != std::string::npos || words.find("model") != std::string::npos)
      return 0;
    const Study study = Study::parse(text, options);
    const Problem& problem = study.problem();
    problem.ensemble.member(study.members() - 1);
    print_model(problem, problem.method.scheme == Scheme::automatic ? Scheme::rosenbrock
                                                                    : problem.method.scheme);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
