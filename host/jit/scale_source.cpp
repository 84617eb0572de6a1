#include "jit/scale_source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "field/feedback.hpp"
#include "field/readers.hpp"

namespace macrostep {
namespace {

constexpr std::size_t kScaleRealsPerState = 11;
constexpr std::size_t kScaleReals = 10;
// The vectors that the kernel holds at once while it looks at readers or at blocks.
constexpr std::size_t kScaleTemporaries = 8;

// A string literal needs no room on the stack, however many states there are.
void add_letters(ModelText& text, std::string_view name, const std::string& letters) {
  text.add(fmt::format("static constexpr int {}(int k)", name),
           fmt::format("    return \"{}\"[k] - 'A';\n", letters));
}

char letter(std::size_t k) { return static_cast<char>('A' + k); }

// Returns the number of coefficients.
std::size_t add_feedback(ModelText& text, const Feedback& feedback) {
  std::string kinds;
  for (const int kind : feedback.kinds) kinds += letter(kind);
  std::string degrees;
  std::vector<NodeId> coefficients;
  for (const Feedback::Block& block : feedback.blocks) {
    degrees += letter(block.states.size());
    coefficients.insert(coefficients.end(), block.coefficients.begin(), block.coefficients.end());
  }
  const auto count = [&](int kind) -> std::size_t {
    return std::ranges::count(feedback.kinds, kind);
  };
  text.add_count("kUndamped", kinds.size() - count(kernel::kDamped));
  text.add_count("kSelfRated", count(kernel::kAlone) + count(kernel::kInNetwork));
  text.add_flag("kHasNetwork", count(kernel::kInNetwork) > 0);
  text.add_flag("kIsDriven", feedback.is_driven);
  add_letters(text, "feedback", kinds);
  if (degrees.empty()) return 0;
  text.add_count("kBlocks", degrees.size());
  text.add_count("kLargestBlock", *std::ranges::max_element(degrees) - 'A');
  add_letters(text, "block_size", degrees);
  text.add_vector_function("characteristic", "Real t, const State& u, const State& v",
                           coefficients);
  return coefficients.size();
}

void add_readers(ModelText& text, const Readers& readers) {
  if (!readers.values.empty()) {
    text.add_count("kReadings", readers.values.size());
    std::vector<NodeId> both = readers.values;
    both.insert(both.end(), readers.spreads.begin(), readers.spreads.end());
    text.add_vector_function("readings", "Real t, const State& u, const State& v", both);
  }
  if (!readers.gains.empty()) {
    text.add_flag("kHasGains", true);
    text.add_vector_function("gains", "Real t, const State& u, const Vector<kReadings>& v",
                             readers.gains);
  }
  if (!readers.depth_gains.empty()) {
    text.add_flag("kHasDepthGains", true);
    text.add_vector_function("depth_gains", "Real t, const State& u, const Vector<kStates + 1>& v",
                             readers.depth_gains);
  }
}

}  // namespace

ScaleSizes add_scale(ModelText& text, Graph& graph, std::span<const NodeId> rhs,
                     const Problem& problem) {
  const Feedback feedback = find_feedback(graph, rhs, problem.model.shared);
  const Readers readers = find_readers(graph, problem.model, problem.start);
  const std::size_t coefficients = add_feedback(text, feedback);
  add_readers(text, readers);
  return {kScaleRealsPerState * rhs.size() + 2 * readers.values.size() + feedback.blocks.size() +
              kScaleReals,
          kScaleTemporaries * (readers.values.size() + coefficients)};
}

}  // namespace macrostep
