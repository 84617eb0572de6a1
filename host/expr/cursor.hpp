#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "expr/lexer.hpp"
#include "util/text.hpp"

namespace macrostep {

/// A place among the tokens of a text. To read a part again, copy the cursor and go back to it.
class Cursor {
 public:
  explicit Cursor(std::string_view text) : lexer_(text), token_(lexer_.next()) {}

  const Token& token() const { return token_; }
  Token after() const { return Lexer(lexer_).next(); }
  const std::string& previous() const { return previous_; }

  bool at(Token::Kind kind) const { return token_.kind == kind; }
  bool at(std::string_view symbol) const {
    return at(Token::Kind::symbol) && token_.text == symbol;
  }
  bool at_word(std::string_view word) const {
    return at(Token::Kind::name) && equal_ignoring_case(token_.text, word);
  }

  Token take() {
    previous_ = token_.text;
    return std::exchange(token_, lexer_.next());
  }

  bool accept(std::string_view symbol) {
    if (!at(symbol)) return false;
    take();
    return true;
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw SyntaxError(token_.offset, cause);
  }

  /// Fails at a symbol that belongs to indices alone.
  void refuse_stray() const {
    if (at("=")) fail("unexpected '='; write the right-hand side alone, or == to compare");
    if (at("[")) fail("unexpected '['; group with ( and )");
    if (at("..")) fail("unexpected '..'; a range stands in a key, or in sum(j=1..N, x[j])");
  }

  void close(const Token& opening) {
    if (at(",")) fail("unexpected ','; numbers take a decimal point");
    refuse_stray();
    if (!accept(opening.text == "(" ? ")" : "]"))
      throw SyntaxError(opening.offset, "this '" + opening.text + "' is never closed");
  }

 private:
  Lexer lexer_;
  Token token_;
  std::string previous_;
};

}  // namespace macrostep
