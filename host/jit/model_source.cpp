#include "jit/model_source.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "expr/derivative.hpp"
#include "expr/functions.hpp"
#include "jit/event_source.hpp"
#include "jit/feature_source.hpp"
#include "jit/noise_source.hpp"
#include "jit/scale_source.hpp"
#include "jit/strength.hpp"
#include "jit/symbolic_lu.hpp"
#include "jit/watch_source.hpp"
#include "kernel/launch.hpp"

namespace macrostep {
namespace {

using Stage = Printer::Stage;

constexpr double kDrawCost = 50;  // operations

std::string table(std::string_view name, const std::vector<std::size_t>& values) {
  return fmt::format("constexpr int {}[] = {{{}}};\n", name, fmt::join(values, ","));
}

// The tables that kernel/sparse_lu.hpp describes.
std::string print_pattern(const LuPlan& lu) {
  const LuPlan::Pattern& pattern = lu.pattern;
  const Elimination& plan = lu.elimination;
  const std::vector<std::size_t>& colors = lu.colors;
  std::vector<std::size_t> row_start{0};
  std::vector<std::size_t> columns;
  std::vector<std::size_t> diagonal;
  LuPlan::Pattern slots_by_color(lu.color_count);
  std::vector<std::size_t> state_of_slot;
  for (std::size_t row = 0; row < plan.rows.size(); ++row) {
    const std::vector<std::size_t>& mentioned = pattern[plan.order[row]];
    for (const std::size_t column : plan.rows[row]) {
      if (column == row) diagonal.push_back(columns.size());
      if (std::binary_search(mentioned.begin(), mentioned.end(), plan.order[column])) {
        slots_by_color[colors[plan.order[column]]].push_back(columns.size());
      }
      columns.push_back(column);
      state_of_slot.push_back(plan.order[row]);
    }
    row_start.push_back(columns.size());
  }
  std::vector<std::size_t> color_start{0};
  std::vector<std::size_t> slots;
  std::vector<std::size_t> sources;
  for (const std::vector<std::size_t>& of_color : slots_by_color) {
    for (const std::size_t slot : of_color) {
      slots.push_back(slot);
      sources.push_back(state_of_slot[slot]);
    }
    color_start.push_back(slots.size());
  }

  std::string tables;
  std::string accessors;
  for (const auto& [name, values] :
       std::initializer_list<std::pair<const char*, const std::vector<std::size_t>&>>{
           {"state", plan.order},
           {"row_start", row_start},
           {"column", columns},
           {"diagonal", diagonal},
           {"color", colors},
           {"color_start", color_start},
           {"slot", slots},
           {"source", sources}}) {
    tables += table(fmt::format("{}_table", name), values);
    accessors +=
        fmt::format("  static MACROSTEP_INLINE int {0}(int i) {{ return {0}_table[i]; }}\n", name);
  }
  return fmt::format(
      "{}struct Pattern {{\n  static constexpr int kSize = {}, kEntries = {}, kColors = "
      "{};\n{}}};\n",
      tables, pattern.size(), plan.entries, slots_by_color.size(), accessors);
}

class ModelPrinter {
 public:
  ModelPrinter(const Problem& problem, const SchemeInfo& scheme)
      : problem_(problem),
        scheme_(scheme),
        field_(field_of(problem.model, scheme.takes_tolerance, WholePowers::as_products)),
        rhs_(reduce_strength(graph_, field_.rhs)) {}

  ModelSource print(const std::shared_ptr<const LuPlan>& known) && {
    const Model& model = problem_.model;
    const std::size_t n = rhs_.size();
    source_.evaluation_cost = operation_count(graph_, rhs_);
    if (scheme_.needs != SchemeInfo::Needs::factorization && follows_scale())
      text_.add_vector_function("self_rates", "Real t, const State& u", diagonal(graph_, rhs_));
    if (scheme_.needs == SchemeInfo::Needs::tangent) add_tangent();
    if (scheme_.needs == SchemeInfo::Needs::factorization)
      add_factorization(*plan_lu(graph_, rhs_, known));
    text_.add_vector_function("operator()", "Real t, const State& u", rhs_);
    add_noise();
    add_events(text_, field_, model);
    const FeatureSizes features = add_outputs_and_features(text_, field_, problem_);
    source_.longest_vector = std::max({n, add_watches(text_, field_), features.longest_vector,
                                       model.events.size(), model.assigned});
    source_.feature_cost = features.cost;
    add_bridges_to_source();
    const ScaleSizes scale =
        follows_scale() ? add_scale(text_, graph_, rhs_, problem_) : ScaleSizes{};
    source_.scratch += scale.scratch;
    add_set_up();

    text_.add_flags("is_fast", model.is_fast);
    if (model.is_time_fast) text_.add_flag("kIsTimeFast", true);
    source_.coefficients = printer_.slots(Stage::member).size();
    source_.watched += 3 * field_.switches.size() + field_.guards.size() + 1 + features.kept +
                       (model.events.empty() ? 0
                                             : 2 * (model.events.size() + field_.switches.size()) +
                                                   model.assigned + n + 16) +
                       scale.kept;
    source_.evaluation_cost +=
        8 * static_cast<double>(n) + 40 * static_cast<double>(field_.switches.size());
    source_.has_switches =
        source_.has_switches || !field_.switches.empty() || !model.events.empty();
    source_.called = printer_.called();
    source_.tables = printer_.tables();
    source_.scratch += printer_.temporaries();
    const bool has_tables = !source_.tables.empty();
    if (has_tables) text_.members += "  const int* tables;\n";
    text_.add("MACROSTEP_INLINE void bind_shared(const Launch& launch)",
              fmt::format("    s = static_cast<const Scalar*>(launch.shared_scalars);\n{}",
                          has_tables ? "    tables = launch.tables;\n" : ""));
    source_.text += text_.before;
    source_.text += fmt::format(R"(struct Model : ModelDefaults {{
  static constexpr int kStates = {};
  static constexpr bool kUsesTime = {};
  static constexpr bool kFollowsScale = {};
  using State = Vector<kStates>;

  Vector<{}> c;
  const Scalar* s;
{}}};
)",
                                n, problem_.model.uses_time(), follows_scale(),
                                source_.coefficients, text_.members);

    const Tape shared(graph_, printer_.slots(Stage::shared), problem_.model.shared);
    source_.shared.resize(shared.size());
    shared.copy_to(source_.shared.data());
    return std::move(source_);
  }

 private:
  bool follows_scale() const { return scheme_.takes_tolerance && problem_.method.follows_scale(); }

  // The body of a function that applies a linear map to `v`, from what `holder` has kept.
  std::string linear_map(std::string_view holder, const std::vector<NodeId>& images) {
    const std::string body =
        printer_.statements(Stage::direction, assign_all("out[#] = $", images));
    source_.scratch += printer_.slots(Stage::point).size();
    return fmt::format("    const auto& kept = {}.kept;\n    State out;\n{}    return out;\n",
                       holder, body);
  }

  std::vector<NodeId> drift() {
    return differentiate(graph_, rhs_, graph_.leaf(Op::time), SteepSlopes::zeroed);
  }

  void add_tangent() {
    const std::string body = linear_map("partials", tangent(graph_, rhs_, SteepSlopes::zeroed));
    const std::vector<NodeId>& kept = printer_.slots(Stage::point);
    text_.members += fmt::format("\n  struct Partials {{ Vector<{}> kept; }};\n", kept.size());
    text_.add("MACROSTEP_MODEL State times(const Partials& partials, const State& v) const", body);
    text_.add("MACROSTEP_MODEL void linearize(Partials& partials, Real t, const State& u) const",
              printer_.statements(Stage::point, assign_all("partials.kept[#] = $", kept)));
  }

  void add_factorization(const LuPlan& plan) {
    source_.evaluation_cost += plan.cost(source_.evaluation_cost) / kernel::kRosenbrockStages;
    const char* solve = "MACROSTEP_MODEL State solve(const Factors& factors, const State& v) const";
    const char* factor =
        "MACROSTEP_MODEL void factor(Factors& factors, Real t, const State& u, Real shift) const";
    const auto add_factors = [&](const std::string& storage) {
      text_.members += fmt::format(
          "\n  struct Factors {{ State slope; State drift; State self_rate; Real growth; "
          "Real cancellation; {}; }};\n",
          storage);
    };

    if (plan.is_straight()) {
      const SymbolicSolve lu = solve_symbolically(graph_, rhs_, plan.elimination);
      const std::string body = linear_map("factors", lu.solution);
      auto assignments = assign_all("factors.slope[#] = $", rhs_);
      for (auto& more : assign_all("factors.drift[#] = $", drift())) assignments.push_back(more);
      for (auto& more : assign_all("factors.kept[#] = $", printer_.slots(Stage::point)))
        assignments.push_back(more);
      assignments.push_back({"factors.growth = $", lu.growth});
      assignments.push_back({"factors.cancellation = $", lu.cancellation});
      if (follows_scale()) {
        for (auto& more : assign_all("factors.self_rate[#] = $", lu.self_rates))
          assignments.push_back(more);
      }
      add_factors(fmt::format("Vector<{}> kept", printer_.slots(Stage::point).size()));
      text_.add(solve, body);
      text_.add(factor, printer_.statements(Stage::point, assignments));
      return;
    }

    source_.text = print_pattern(plan);
    source_.scratch += plan.elimination.entries;
    const char* assemble = "    jacobian(factors.lu.cleared(), t, u);\n";
    if (!add_jacobian(plan)) {
      add_tangent();
      assemble = R"(    Partials partials;
    linearize(partials, t, u);
    factors.lu.assemble([&](const State& v) { return times(partials, v); });
)";
    }
    text_.add_vector_function("drift", "Real t, const State& u", drift());
    add_factors("SparseLu<Pattern> lu");
    text_.add(solve, "    return factors.lu.solve(v);\n");
    text_.add(factor, std::string(assemble) + R"(    factors.slope = (*this)(t, u);
    factors.drift = drift(t, u);
    factors.growth = factors.lu.factor(shift, factors.self_rate, factors.cancellation);
)");
  }

  // In a network with hubs, a product with each colour costs far more than the entries themselves.
  // False where that is not so, or where their code would be too long.
  bool add_jacobian(const LuPlan& plan) {
    constexpr std::size_t kFewColors = 12;
    constexpr std::size_t kMostEntries = 3000;
    constexpr double kMostOperations = 6000;
    std::size_t count = 0;
    for (const std::vector<std::size_t>& row : plan.pattern) count += row.size();
    if (plan.color_count <= kFewColors || count > kMostEntries) return false;
    const std::vector<NodeId> entries = jacobian_entries(graph_, rhs_, plan.elimination);
    if (operation_count(graph_, entries) > kMostOperations) return false;
    std::vector<Printer::Assignment> assignments = assign_all("out[#] = -$", entries);
    std::erase_if(assignments, [&](const auto& entry) { return graph_.is(entry.value, 0); });
    text_.add(
        "MACROSTEP_MODEL void jacobian(Components<Pattern::kEntries>& out, Real t, const State& u) "
        "const",
        printer_.statements(Stage::point, assignments));
    return true;
  }

  void add_noise() {
    const std::vector<Noise>& noise = problem_.model.noise;
    if (noise.empty()) return;
    std::vector<bool> is_noisy(rhs_.size());
    for (const Noise& term : noise) is_noisy[term.state] = true;
    text_.add_flag("kHasNoise", true);
    text_.add_flags("is_noisy", is_noisy);
    const std::vector<NodeId> amplitudes = reduce_strength(graph_, field_.amplitudes);
    text_.add_vector_function("amplitudes", "Real t, const State& u", amplitudes);
    source_.evaluation_cost +=
        operation_count(graph_, amplitudes) + kDrawCost * static_cast<double>(noise.size());
  }

  void add_bridges_to_source() {
    const BridgeSizes sizes = add_bridges(text_, field_, problem_.model);
    source_.longest_vector = std::max(source_.longest_vector, sizes.longest_vector);
    source_.watched += sizes.kept;
    source_.scratch += sizes.scratch;
    source_.feature_cost += sizes.cost;
    source_.has_switches = sizes.cost > 0;  // passages too come in one lane at a time
  }

  void add_set_up() {
    auto assignments = assign_all("set(c[#], lane, $)", printer_.slots(Stage::member));
    if (problem_.model.assigned > 0) {
      text_.add("MACROSTEP_INLINE void update(const Launch& launch, Index member, int lane)",
                printer_.statements(Stage::member, assignments));
    }
    for (auto& more : assign_all("set(u[#], lane, $)", problem_.model.initial))
      assignments.push_back(more);
    if (!scheme_.takes_tolerance) {
      assignments.push_back({"sizes.micro_dt = $", problem_.method.micro_dt});
      assignments.push_back({"sizes.macro_dt = $", problem_.method.macro_dt});
    }
    text_.add(
        "MACROSTEP_INLINE StepSizes set_up(const Launch& launch, Index member, int lane, State& u)",
        "    StepSizes sizes{};\n" + printer_.statements(Stage::member, assignments) +
            "    return sizes;\n");
  }

  const Problem& problem_;
  const SchemeInfo& scheme_;
  Field field_;
  Graph& graph_ = field_.graph;
  std::vector<NodeId> rhs_;
  ModelText text_{graph_};
  Printer& printer_ = text_.printer;
  ModelSource source_;
};

}  // namespace

ModelSource print_model(const Problem& problem, Scheme scheme,
                        const std::shared_ptr<const LuPlan>& known) {
  return ModelPrinter(problem, info(scheme)).print(known);
}

}  // namespace macrostep
