#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace macrostep {

/// A fault in an expression, at a byte offset of its text.
class SyntaxError : public std::runtime_error {
 public:
  SyntaxError(std::size_t at, const std::string& cause) : runtime_error(cause), offset(at) {}
  std::size_t offset;
};

struct Token {
  enum class Kind { end, number, name, symbol, superscript };
  Kind kind = Kind::end;
  std::string text;  ///< symbols in their ASCII form, with "^" for "**"
  double number = 0;
  std::size_t offset = 0;
};

/// Whether an expression could refer to something by this name.
bool is_name(std::string_view text);

class Lexer {
 public:
  explicit Lexer(std::string_view text) : text_(text) {}
  Token next();

 private:
  char peek() const;
  bool at_decimal_point() const;
  void advance();
  Token number();
  Token superscript();
  Token symbol();

  std::string_view text_;
  std::size_t at_ = 0;
};

}  // namespace macrostep
