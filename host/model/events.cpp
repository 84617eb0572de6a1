// The part of ModelBuilder that checks events.
#include <cmath>
#include <set>

#include "expr/interval.hpp"
#include "model/builder.hpp"
#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep {

void ModelBuilder::find_targets() {
  if (events_.size() > limits::kEvents)
    refuse(events_.back().name.place, "the study is over the limit of {} events", limits::kEvents);
  for (const EventText& event : events_) {
    std::set<std::string> targets;
    for (const auto& [target, value] : event.assignments) {
      if (!targets.insert(target.text).second)
        refuse(target.place, "{} sets '{}' twice", event.name.path, target.text);
      Symbol* symbol = symbols_.find(target.text);
      if (symbol == nullptr) {
        refuse(target.place, "{}: cannot set {}: it is no state or parameter{}", event.name.path,
               in_quotes(target.text), symbols_.hint_for(target.text));
      }
      if (symbol->kind != Kind::state && symbol->kind != Kind::parameter) {
        refuse(target.place,
               "{}: cannot set '{}', which follows from {}; only a state or a parameter can be set",
               event.name.path, target.text, symbol->name.path);
      }
      if (symbol->size) {
        refuse(target.place, "{}: cannot set '{}': it is a size, fixed when the study is read",
               event.name.path, target.text);
      }
      if (symbol->kind == Kind::parameter && !symbol->assigned)
        symbol->assigned = model_.assigned++;
    }
  }
}

Schedule ModelBuilder::resolve(const ScheduleText& text, double start, double end) {
  // What is the same for all members is checked here, and the rest by a member's status.
  const auto resolve_part = [&](const std::optional<Expression>& given, double otherwise,
                                double& first) {
    const Expression part = given.value_or(Expression{otherwise});
    first = model_.graph.depends(per_member(part), kOnVaried) ? NAN
            : given                                           ? number(part)
                                                              : otherwise;
    return symbols_.settle(part, symbols_.resolve(part));
  };
  double from = 0;
  double every = 0;
  double count = 0;
  const Schedule schedule{resolve_part(text.from, start, from), resolve_part(text.every, 1, every),
                          resolve_part(text.count, text.every ? kInfinity : 1, count)};
  if (text.count && (count < 0 || count > std::floor(count)))
    refuse(text.count->place, "{} must be a whole number of at least 0, not {}", text.count->path,
           count);
  if (!text.every) return schedule;
  if (every <= 0) refuse(text.every->place, "{} must be above 0, not {}", text.every->path, every);
  if ((end - std::max(from, start)) / every > limits::kAdaptiveSteps &&
      count > limits::kAdaptiveSteps) {
    refuse(text.every->place, "{} = {} is over the limit of {} firings", text.every->path, every,
           limits::kAdaptiveSteps);
  }
  return schedule;
}

// An equality of what moves becomes two comparisons, which both hold at the instant of a crossing.
NodeId ModelBuilder::resolve_trigger(const Expression& expression) {
  Graph& graph = model_.graph;
  bool has_equality = false;
  const auto compare = [&](const Node& node, NodeId id) -> std::optional<NodeId> {
    const auto [a, b, c] = node.args;
    // The switches of a branch that holds for an instant only must be followed all along.
    if (has_equality && node.op == Op::choose && is_condition(graph, b) && is_condition(graph, c)) {
      const NodeId is_false = graph.call("equal", a, graph.constant(0));
      return graph.add(graph.multiply(graph.subtract(graph.constant(1), is_false), b),
                       graph.multiply(is_false, c));
    }
    if (!graph.calls(id, "equal") && !graph.calls(id, "not_equal")) return std::nullopt;
    if (is_condition(graph, graph.subtract(a, b))) return std::nullopt;
    has_equality = true;
    const NodeId equal =
        graph.multiply(graph.call("less_equal", a, b), graph.call("less_equal", b, a));
    return graph.calls(id, "equal") ? equal : graph.subtract(graph.constant(1), equal);
  };
  NodeId node = symbols_.resolve(expression);
  node = graph.rewrite({&node, 1}, compare)[0];
  check_condition(node, expression);
  return node;
}

void ModelBuilder::resolve_events(double start, double end) {
  std::size_t schedules = 0;
  for (const EventText& text : events_) {
    Event event{.name = text.name.text, .place = text.name.place, .manner = text.manner};
    event.condition = text.condition ? resolve_trigger(*text.condition) : model_.graph.constant(0);
    schedules += text.schedules.size();
    if (schedules > limits::kSchedules)
      refuse(event.place, "the events are over the limit of {} listed times", limits::kSchedules);
    for (const ScheduleText& times : text.schedules)
      event.schedules.push_back(resolve(times, start, end));
    for (const auto& [target, value] : text.assignments) {
      const std::optional<std::size_t> leaf = symbols_.find(target.text)->assigned;
      const NodeId node = symbols_.resolve(value);
      // A plain number becomes an argument of the kernel.
      event.assignments.push_back(
          {!leaf, leaf ? *leaf : state_index(target),
           model_.graph.constant_value(node) ? symbols_.settle(value, node) : node});
    }
    model_.events.push_back(std::move(event));
  }
}

}  // namespace macrostep
