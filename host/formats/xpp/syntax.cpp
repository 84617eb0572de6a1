#include "formats/xpp/syntax.hpp"

#include <array>
#include <cctype>
#include <charconv>

#include "expr/parser.hpp"
#include "formats/xpp/lines.hpp"
#include "util/text.hpp"

namespace macrostep::xpp {
namespace {

// From the loosest; all group from the left. A sign or `not` binds between the last two.
constexpr std::size_t kLevels = 3;
constexpr std::array<std::array<std::string_view, 8>, kLevels> kOperators{{
    {"+", "-", "|"},
    {"*", "/", "&"},
    {"^", "**", "<=", ">=", "==", "!=", "<", ">"},
}};

class TreeParser {
 public:
  TreeParser(std::string_view text, const Place& at, const std::vector<std::string>& odd_names)
      : rest_(text), at_(at), odd_names_(odd_names) {}

  Tree whole() {
    Tree tree = chain(0);
    if (!rest_.empty()) fail("an operator");
    return tree;
  }

 private:
  [[noreturn]] void fail(std::string_view wanted) const {
    if (rest_.empty()) refuse(at_, "the formula ends where it needs {}", wanted);
    refuse(at_, "expected {} at {}", wanted, in_quotes(rest_));
  }

  bool accept(std::string_view mark) {
    if (mark.empty() || !rest_.starts_with(mark)) return false;
    rest_.remove_prefix(mark.size());
    return true;
  }

  void expect(std::string_view mark) {
    if (!accept(mark)) fail(in_quotes(mark));
  }

  std::string_view take_operator(std::size_t level) {
    for (const std::string_view mark : kOperators[level]) {
      if (accept(mark)) return mark == "**" ? "^" : mark;
    }
    return "";
  }

  Tree chain(std::size_t level) {
    const auto operand = [&] {
      return level == 0 ? chain(1) : level == 1 ? prefixed() : primary();
    };
    Tree tree{.kind = Tree::Kind::chain};
    tree.operands.push_back(operand());
    for (std::string_view mark; !(mark = take_operator(level)).empty();) {
      tree.operators.emplace_back(mark);
      tree.operands.push_back(level == 2 && rest_.starts_with('-') ? prefixed() : operand());
    }
    if (tree.operators.empty()) return std::move(tree.operands[0]);
    return tree;
  }

  // Every recursion passes through here.
  Tree prefixed() {
    if (++depth_ > kMaxNesting)
      refuse(at_, "the formula nests deeper than the limit of {}", kMaxNesting);
    const bool negates = rest_.starts_with("not(") && accept("not");
    Tree tree{.kind = Tree::Kind::call, .name = negates ? "not" : "-"};
    if (negates || accept("-")) {
      tree.operands.push_back(prefixed());
    } else {
      tree = accept("+") ? prefixed() : chain(2);
    }
    --depth_;
    return tree;
  }

  Tree primary() {
    if (accept("(")) return enclosed();
    Tree tree;
    for (const std::string& name : odd_names_) {
      if (rest_.starts_with(name) && name.size() > tree.name.size()) tree.name = name;
    }
    if (tree.name.empty() && rest_.substr(0, 1).find_first_of("0123456789.") == 0) {
      const auto [end, error] =
          std::from_chars(rest_.data(), rest_.data() + rest_.size(), tree.number);
      if (error != std::errc()) fail("a number that float64 holds");
      rest_.remove_prefix(end - rest_.data());
      return tree;
    }
    const auto is_letter = [](unsigned char c) {
      return std::isalnum(c) != 0 || c == '_' || c >= 0x80;
    };
    if (tree.name.empty())
      tree.name =
          std::string(rest_.begin(), std::find_if_not(rest_.begin(), rest_.end(), is_letter));
    if (!accept(tree.name)) fail("a number, a name or '('");
    if (tree.name.starts_with("int") && (rest_.starts_with('{') || rest_.starts_with('[')))
      refuse(at_, "Volterra integrals (int) are not supported");
    if (tree.name == "i" && accept("'")) tree.name = "i'";
    tree.kind = accept("(") ? Tree::Kind::call : Tree::Kind::name;
    if (tree.kind == Tree::Kind::call) read_arguments(tree);
    return tree;
  }

  Tree enclosed() {
    Tree tree = chain(0);
    expect(")");
    return tree;
  }

  void read_arguments(Tree& call) {
    do call.operands.push_back(chain(0));
    while (accept(","));
    expect(")");
    const auto add_part = [&](std::string_view opening) {
      expect(opening);
      call.operands.push_back(enclosed());
    };
    if (call.name == "sum" && rest_.starts_with("of(")) add_part("of(");
    if (call.name != "if") return;
    add_part("then(");
    add_part("else(");
  }

  std::string_view rest_;
  const Place& at_;
  const std::vector<std::string>& odd_names_;
  int depth_ = 0;
};

}  // namespace

Tree parse(std::string_view formula, const Place& at, const std::vector<std::string>& odd_names) {
  const std::string text = without_blanks(formula.substr(0, formula.find('#')));
  return TreeParser(text, at, odd_names).whole();
}

}  // namespace macrostep::xpp
