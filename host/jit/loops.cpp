#include "jit/loops.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "jit/trees.hpp"

namespace macrostep {
namespace {

constexpr std::size_t kLongestBody = 320;  // operations
constexpr std::size_t kFewestRounds = 8;

using Loop = std::vector<std::size_t>;  // trees of one form, in order

// Each loop takes all the trees of its form that it can, those that wait for its own included. A
// form goes first if none of its trees has to wait, so that few need a second loop.
std::vector<Loop> plan_loops(const Forest& forest) {
  const std::size_t count = forest.trees.size();
  std::vector<std::vector<std::size_t>> users(count);
  std::vector<std::size_t> awaited(count);
  std::vector<std::size_t> left(forest.forms.size());
  for (std::size_t t = 0; t < count; ++t) {
    const Forest::Tree& tree = forest.trees[t];
    ++left[tree.form];
    for (std::size_t k = 0; k < tree.inputs.size(); ++k) {
      if (!forest.forms[tree.form].inputs[k].empty()) continue;
      users[tree.inputs[k]].push_back(t);
      ++awaited[t];
    }
  }

  std::vector<std::set<std::size_t>> ready(forest.forms.size());
  std::set<std::size_t> whole_forms;
  const auto release = [&](std::size_t t) {
    const std::size_t form = forest.trees[t].form;
    ready[form].insert(t);
    if (ready[form].size() == left[form]) whole_forms.insert(form);
  };
  for (std::size_t t = 0; t < count; ++t) {
    if (awaited[t] == 0) release(t);
  }

  std::vector<Loop> loops;
  std::vector<bool> is_planned(count);
  for (std::size_t earliest = 0; earliest < count;) {
    const std::size_t form =
        whole_forms.empty() ? forest.trees[earliest].form : *whole_forms.begin();
    Loop& loop = loops.emplace_back();
    while (!ready[form].empty()) {
      loop.push_back(ready[form].extract(ready[form].begin()).value());
      --left[form];
      is_planned[loop.back()] = true;
      for (const std::size_t user : users[loop.back()]) {
        if (--awaited[user] == 0) release(user);
      }
    }
    whole_forms.erase(form);
    while (earliest < count && is_planned[earliest]) ++earliest;
  }
  return loops;
}

// The indices of one loop as expressions of its counter k. Those that are not linear in k come from
// the table, where all that differ by a constant share a column.
class Subscripts {
 public:
  std::string of(std::vector<int> values) {
    const int first = values[0];
    for (int& value : values) value -= first;
    const int stride = values.size() > 1 ? values[1] : 0;
    if (std::adjacent_find(values.begin(), values.end(),
                           [&](int a, int b) { return b - a != stride; }) == values.end())
      return stride == 0 ? std::to_string(first) : fmt::format("({} + {} * k)", first, stride);
    const auto column = columns_.try_emplace(std::move(values), columns_.size()).first;
    return fmt::format("({} + j{})", first, column->second);
  }

  std::size_t columns() const { return columns_.size(); }

  // Appends the columns to the table, and returns the lines that read a row.
  std::string tabulate(std::vector<int>& table, std::size_t length) const {
    const std::size_t start = table.size();
    table.resize(start + length * columns_.size());
    std::string lines;
    for (const auto& [values, column] : columns_) {
      for (std::size_t k = 0; k < length; ++k)
        table[start + k * columns_.size() + column] = values[k];
      lines += fmt::format("      const Index j{} = table[{} + {} * k];\n", column, start + column,
                           columns_.size());
    }
    return lines;
  }

 private:
  std::map<std::vector<int>, std::size_t> columns_;
};

class LoopPrinter {
 public:
  LoopPrinter(const Forest& forest, std::string_view type)
      : forest_(forest), type_(type), slot_of_(forest.trees.size()) {}

  TabledCode print(const std::vector<Loop>& loops) && {
    for (const Loop& loop : loops) print_loop(loop);
    if (code_.temporaries > 0)
      code_.text.insert(0, fmt::format("    Array<{}, {}> slot;\n", type_, code_.temporaries));
    return std::move(code_);
  }

 private:
  const Forest::Form& form_of(const Loop& loop) const {
    return forest_.forms[forest_.trees[loop[0]].form];
  }

  // The lines of the trees at `phase` of each `period`.
  std::string print_trees(const Loop& loop, std::size_t period, std::size_t phase,
                          Subscripts& subscripts) const {
    const Forest::Form& form = form_of(loop);
    const auto subscript = [&](auto index_of) {
      std::vector<int> values;
      values.reserve(loop.size() / period);
      for (std::size_t k = phase; k < loop.size(); k += period)
        values.push_back(static_cast<int>(index_of(loop[k])));
      return subscripts.of(std::move(values));
    };
    const auto print_input = [&](std::size_t k) {
      const bool is_load = !form.inputs[k].empty();
      return fill_in(is_load ? form.inputs[k] : "slot[#]", [&](char) {
        return subscript([&](std::size_t t) {
          const std::size_t input = forest_.trees[t].inputs[k];
          return is_load ? input : slot_of_[input];
        });
      });
    };
    const std::string target = subscript([&](std::size_t t) { return slot_of_[t]; });

    std::string lines;
    std::size_t inputs = 0;
    const std::size_t first = phase * form.operations.size();
    for (std::size_t n = 0; n < form.operations.size(); ++n) {
      auto operand = form.operations[n].operands.begin();
      const std::string line = fill_in(form.operations[n].shape, [&](char mark) {
        if (mark == '#') return std::string(target);
        const int source = *operand++;
        return source == Forest::kInput ? print_input(inputs++)
                                        : fmt::format("n{}", first + source);
      });
      lines += n + 1 < form.operations.size()
                   ? fmt::format("      const {} n{} = {};\n", type_, first + n, line)
               : form.is_assignment ? fmt::format("      {};\n", line)
                                    : fmt::format("      slot[{}] = {};\n", target, line);
    }
    return lines;
  }

  struct Body {
    std::size_t period;  // trees
    Subscripts subscripts;
    std::string lines;
  };

  // A short inner range, such as the velocities of a cell, is written out, if that spares most of
  // the look-ups in the table.
  Body choose_body(const Loop& loop) const {
    const auto print_body = [&](std::size_t period) {
      Body body{period};
      for (std::size_t phase = 0; phase < period; ++phase)
        body.lines += print_trees(loop, period, phase, body.subscripts);
      return body;
    };
    Body best = print_body(1);
    const std::size_t longest =
        std::min(kLongestBody / form_of(loop).operations.size(), loop.size() / kFewestRounds);
    for (std::size_t period = 2; period <= longest && 4 * best.subscripts.columns() > best.period;
         ++period) {
      if (loop.size() % period != 0) continue;
      Body body = print_body(period);
      if (3 * body.subscripts.columns() * best.period < best.subscripts.columns() * period)
        best = std::move(body);
    }
    return best;
  }

  void print_loop(const Loop& loop) {
    for (const std::size_t t : loop)
      slot_of_[t] = form_of(loop).is_assignment ? forest_.trees[t].index : code_.temporaries++;
    const Body body = choose_body(loop);
    const std::size_t rounds = loop.size() / body.period;
    const std::string head =
        rounds == 1
            ? ""
            : fmt::format("MACROSTEP_NO_UNROLL\n    for (Index k = 0; k < {}; ++k) ", rounds);
    code_.text += fmt::format("    {}{{\n{}{}    }}\n", head,
                              body.subscripts.tabulate(code_.table, rounds), body.lines);
  }

  const Forest& forest_;
  std::string_view type_;
  std::vector<std::size_t> slot_of_;  // by tree; for an assignment, its index
  TabledCode code_;
};

}  // namespace

std::optional<TabledCode> print_as_loops(const std::vector<Statement>& statements,
                                         std::string_view type, std::size_t most_lines) {
  const Forest forest = cut_into_trees(statements);
  const std::vector<Loop> loops = plan_loops(forest);
  std::size_t lines = 0;
  for (const Loop& loop : loops)
    lines += forest.forms[forest.trees[loop[0]].form].operations.size();
  if (lines > most_lines) return std::nullopt;
  return LoopPrinter(forest, type).print(loops);
}

}  // namespace macrostep
