#include "expr/parser.hpp"

#include <cmath>

#include "expr/tape.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

// With 3 for every name.
double value_of(const std::string& text) {
  const Formula formula = parse_formula(text);
  Tape tape(formula.graph, {&formula.root, 1}, {});
  tape.set_member(std::vector<double>(formula.names.size(), 3));
  return tape[0];
}

std::string fault_of(const std::string& text) {
  return message_of<SyntaxError>([&] { parse_formula(text); });
}

TEST(Parser, FollowsTheUsualPrecedence) {
  for (const auto& [text, expected] :
       std::vector<std::pair<std::string, double>>{{"1 + 2*x", 7},
                                                   {"-x^2", -9},
                                                   {"2^x^2", 512},
                                                   {"2**-x", 0.125},
                                                   {"1/2", 0.5},
                                                   {"12/x/2", 2},
                                                   {"1 - x - 1", -3},
                                                   {"(-x)^3", -27},
                                                   {"x^0", 1},
                                                   {"x^-2*9", 1},
                                                   {"--x", 3},
                                                   {"+x", 3},
                                                   {"1 + x < 5", 1},
                                                   {"x >= 4", 0},
                                                   {"if(x != 3, 1, 2)", 2},
                                                   {".5e1 + 1. + 2D0", 8},
                                                   {"min(x, 2) + max(x, 2)", 5},
                                                   {"sign(-x)", -1}}) {
    EXPECT_DOUBLE_EQ(value_of(text), expected) << text;
  }
}

TEST(Parser, KnowsLogicAndRounding) {
  for (const auto& [text, expected] :
       std::vector<std::pair<std::string, double>>{{"x > 2 and x < 4", 1},
                                                   {"1 or 0 and 0", 1},
                                                   {"not x > 4", 1},
                                                   {"not 0 and 0", 0},
                                                   {"not not x", 1},
                                                   {"x AND 2", 1},
                                                   {"x < 0 and sqrt(-x) > 1", 0},
                                                   {"mod(-x, 5)", 2},
                                                   {"mod(x, -5)", -2},
                                                   {"floor(-x/2)", -2},
                                                   {"ceil(x/2)", 2},
                                                   {"round(x - 0.5)", 3},
                                                   {"round(0.5 - x)", -3},
                                                   {"exprel(x - 3)", 1},
                                                   {"exprel(x)", (std::exp(3.0) - 1) / 3},
                                                   {"erf(x - 2)", 0.8427007929497149}}) {
    EXPECT_DOUBLE_EQ(value_of(text), expected) << text;
  }
}

TEST(Parser, LeavesTheNewWordsFreeAsNames) {
  EXPECT_EQ(value_of("mod*floor + and - or"), 9);
  EXPECT_EQ(value_of("not - 1"), 2);
  EXPECT_EQ(value_of("mod(mod, 2) + (not and and)"), 2);
}

TEST(Parser, TakesWhatIsPastedFromAPaper) {
  EXPECT_EQ(value_of("−α·β × 2\u00A0+\u2009ε₀"), -15);
  EXPECT_EQ(value_of("x² + 9*x⁻¹ + 1e−1*10"), 13);
  EXPECT_EQ(value_of("(x ≤ 3) + (x ≠ 3)"), 1);
  EXPECT_DOUBLE_EQ(value_of("ln(x) + SIN(0)"), std::log(3.0));
}

TEST(Parser, NoBranchHidesANan) {
  for (const char* text : {"min(sqrt(-x), 1)", "max(1, sqrt(-x))", "if(sqrt(-x) > 0, 1, 2)",
                           "sign(log(-x))", "0*log(-x)"}) {
    EXPECT_TRUE(std::isnan(value_of(text))) << text;
  }
  EXPECT_EQ(value_of("if(x < 0, sqrt(-x), 1)"), 1);
}

TEST(Parser, NamesTheCauseAndGivesAHint) {
  for (const auto& [text, cause] :
       std::vector<std::pair<std::string, std::string>>{{"2x", "'2*x'"},
                                                        {"a b", "'a*b'"},
                                                        {"(a)(b)", "operator is missing"},
                                                        {"sinn(x)", "did you mean 'sin'"},
                                                        {"(x", "never closed"},
                                                        {"x)", "closes nothing"},
                                                        {"x +", "missing after '+'"},
                                                        {" ", "empty"},
                                                        {"1,5", "decimal point"},
                                                        {"sin(1, 2)", "takes 1 argument"},
                                                        {"1 < x < 2", "do not chain"},
                                                        {"x = 1", "right-hand side alone"},
                                                        {"1e999", "float64"},
                                                        {"1.2.3", "not a number"},
                                                        {"x; system()", "unexpected character ';'"},
                                                        {"less(1, 2)", "unknown function"}}) {
    EXPECT_THAT(fault_of(text), HasSubstr(cause)) << text;
  }
}

TEST(Parser, LimitsNestingButNotLength) {
  std::string sum = "x";
  for (int i = 1; i < 10'000; ++i) sum += " + x";
  EXPECT_EQ(value_of(sum), 30'000);
  EXPECT_EQ(value_of(std::string(kMaxNesting, '(') + "x" + std::string(kMaxNesting, ')')), 3);
  EXPECT_THAT(fault_of(std::string(100'000, '(')), HasSubstr("nests deeper"));
  EXPECT_THAT(fault_of(std::string(100'000, '-')), HasSubstr("nests deeper"));
}

}  // namespace
}  // namespace macrostep::test
