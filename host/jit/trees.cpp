#include "jit/trees.hpp"

#include <algorithm>
#include <cstdint>
#include <unordered_map>

namespace macrostep {
namespace {

// A longer sum is cut into equal pieces, which then make a loop.
constexpr std::size_t kLargestTree = 48;

class TreeCutter {
 public:
  explicit TreeCutter(const std::vector<Statement>& statements)
      : statements_(statements),
        root_of_(statements.size(), kUnused),
        hash_(statements.size()),
        place_(statements.size(), kUnused) {}

  Forest cut() && {
    find_roots();
    for (std::size_t i = 0; i < statements_.size(); ++i) {
      hash_[i] = hash_of(i);
      if (is_root(i)) add_tree(i);
    }
    return std::move(forest_);
  }

 private:
  static constexpr std::size_t kUnused = SIZE_MAX;

  bool is_load(std::size_t i) const { return statements_[i].operands.empty(); }
  bool is_root(std::size_t i) const { return !is_load(i) && root_of_[i] == i; }

  // A value belongs to the tree of its users, and is a root if those are in several.
  void find_roots() {
    std::vector<std::size_t> uses(statements_.size());
    for (const Statement& statement : statements_) {
      for (const std::size_t operand : statement.operands) ++uses[operand];
    }
    std::vector<std::size_t> size(statements_.size());
    for (std::size_t i = 0; i < statements_.size(); ++i) {
      if (is_load(i)) continue;
      size[i] = 1;
      for (const std::size_t operand : statements_[i].operands)
        size[i] += uses[operand] == 1 && !is_root(operand) ? size[operand] : 0;
      if (size[i] > kLargestTree || statements_[i].is_assignment) root_of_[i] = i;
    }
    for (std::size_t i = statements_.size(); i-- > 0;) {
      for (const std::size_t operand : statements_[i].operands) {
        std::size_t& root = root_of_[operand];
        root = root == kUnused || root == root_of_[i] ? root_of_[i] : operand;
      }
    }
  }

  // Those of + and * go by form, since the graph has them in the order in which they were made.
  std::vector<std::size_t> operands_of(std::size_t i) const {
    std::vector<std::size_t> operands = statements_[i].operands;
    const std::string_view shape = statements_[i].shape;
    if ((shape == "$ + $" || shape == "$ * $") && hash_[operands[1]] < hash_[operands[0]])
      std::swap(operands[0], operands[1]);
    return operands;
  }

  // Of the form, as its user sees it.
  std::uint64_t hash_of(std::size_t i) const {
    if (is_root(i)) return 0;
    std::uint64_t hash = 1;
    const auto mix = [&](std::uint64_t word) {
      hash = (hash ^ word) * 0x100000001B3ULL + (hash >> 29U);
    };
    for (const unsigned char c : statements_[i].shape) mix(c);
    for (const std::size_t operand : operands_of(i)) mix(hash_[operand]);
    return hash;
  }

  // Depth first, with a stack of its own since shared values may make a tree deep.
  void add_tree(std::size_t root) {
    Forest::Form form{.is_assignment = statements_[root].is_assignment};
    Forest::Tree tree{.index = statements_[root].index};
    std::string key;
    const auto is_inner = [&](std::size_t i) { return !is_load(i) && !is_root(i); };
    for (std::vector<std::size_t> stack{root}; !stack.empty();) {
      const std::size_t i = stack.back();
      const std::vector<std::size_t> operands = operands_of(i);
      const auto open = std::find_if(operands.begin(), operands.end(), [&](std::size_t operand) {
        return is_inner(operand) && place_[operand] == kUnused;
      });
      if (open != operands.end()) {
        stack.push_back(*open);
        continue;
      }
      stack.pop_back();
      place_[i] = form.operations.size();
      Forest::Operation& operation = form.operations.emplace_back();
      operation.shape = statements_[i].shape;
      (key += operation.shape) += ';';
      for (const std::size_t operand : operands) {
        operation.operands.push_back(is_inner(operand) ? static_cast<int>(place_[operand])
                                                       : Forest::kInput);
        if (!is_inner(operand)) {
          form.inputs.push_back(is_load(operand) ? statements_[operand].shape : "");
          tree.inputs.push_back(is_load(operand) ? statements_[operand].index : place_[operand]);
        }
        is_inner(operand) ? key += std::to_string(place_[operand]) : key += form.inputs.back();
        key += ';';
      }
    }
    const auto [known, is_new] = form_of_.try_emplace(std::move(key), forest_.forms.size());
    if (is_new) forest_.forms.push_back(std::move(form));
    tree.form = known->second;
    place_[root] = forest_.trees.size();
    forest_.trees.push_back(std::move(tree));
  }

  const std::vector<Statement>& statements_;
  std::vector<std::size_t> root_of_;
  std::vector<std::uint64_t> hash_;
  std::vector<std::size_t> place_;  // of a root among the trees, and of any other within its tree
  std::unordered_map<std::string, std::size_t> form_of_;
  Forest forest_;
};

}  // namespace

Forest cut_into_trees(const std::vector<Statement>& statements) {
  return TreeCutter(statements).cut();
}

}  // namespace macrostep
