#include "expr/formula.hpp"

#include <algorithm>

#include "expr/indices.hpp"

namespace macrostep {

NodeId Formula::instantiate(Graph& target, const std::vector<NodeId>& bound,
                            const std::vector<NodeId>& arguments) const {
  std::vector<NodeId> image(graph.size());
  for (const NodeId id : graph.schedule({&root, 1})) {
    const Node& node = graph[id];
    image[id] =
        node.op == Op::varied ? bound[node.index]
        : node.op == Op::state
            ? arguments[node.index]
            : target.rebuild(node, {image[node.args[0]], image[node.args[1]], image[node.args[2]]});
  }
  return image[root];
}

void drop_unreached_entries(Formula& formula) {
  std::vector<bool> stays;
  stays.reserve(formula.names.size());
  for (const Formula::Name& name : formula.names) stays.push_back(!is_entry(name.text));
  const auto all_stay = [&] { return std::find(stays.begin(), stays.end(), false) == stays.end(); };
  if (all_stay()) return;
  for (const NodeId id : formula.graph.schedule({&formula.root, 1})) {
    if (formula.graph[id].op == Op::varied) stays[formula.graph[id].index] = true;
  }
  if (all_stay()) return;

  std::vector<Formula::Name> names;
  std::vector<std::size_t> position;
  for (std::size_t i = 0; i < stays.size(); ++i) {
    position.push_back(names.size());
    if (stays[i]) names.push_back(formula.names[i]);
  }
  formula.names = std::move(names);
  formula.root = formula.graph.rewrite({&formula.root, 1}, [&](const Node& node, NodeId) {
    return node.op == Op::varied
               ? std::optional(formula.graph.leaf(Op::varied, position[node.index]))
               : std::nullopt;
  })[0];
}

}  // namespace macrostep
