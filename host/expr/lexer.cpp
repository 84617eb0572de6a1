#include "expr/lexer.hpp"

#include <fmt/format.h>

#include <utility>

#include "util/text.hpp"

namespace macrostep {
namespace {

constexpr std::u32string_view kSuperscripts = U"⁰¹²³⁴⁵⁶⁷⁸⁹⁻";

constexpr std::pair<std::string_view, std::string_view> kLongSymbols[] = {
    {"**", "^"}, {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="},
    {"≤", "<="}, {"≥", ">="},  {"≠", "!="},  {"..", ".."},
};

bool is_digit(char32_t c) { return c >= '0' && c <= '9'; }

bool is_letter(char32_t c) {
  const auto in = [c](char32_t first, char32_t last) { return c >= first && c <= last; };
  if (c < 0x80) return in('a', 'z') || in('A', 'Z') || c == '_';
  // Latin to Greek Extended, subscripts, letter-like symbols, CJK and mathematical alphabets.
  return ascii_equivalent(c) == 0 &&
         (c == U'µ' || in(0xC0, 0x1FFF) || in(0x2080, 0x209C) || in(0x2100, 0x214F) ||
          in(0x3040, 0xD7FF) || in(0x1D400, 0x1D7FF));
}

std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  for (;;) {
    const CodePoint c = first_code_point(text.substr(length));
    if (!is_letter(c.value) && (length == 0 || !is_digit(c.value))) return length;
    length += c.bytes;
  }
}

}  // namespace

bool is_name(std::string_view text) { return !text.empty() && name_length(text) == text.size(); }

// The next character as ASCII, or 0 if it has no such form.
char Lexer::peek() const {
  const char32_t c = first_code_point(text_.substr(at_)).value;
  return c < 0x80 ? static_cast<char>(c) : ascii_equivalent(c);
}

bool Lexer::at_decimal_point() const {
  return peek() == '.' && !text_.substr(at_).starts_with("..");
}

void Lexer::advance() { at_ += first_code_point(text_.substr(at_)).bytes; }

Token Lexer::next() {
  while (peek() == ' ' || peek() == '\t' || peek() == '\n' || peek() == '\r') advance();
  const std::string_view rest = text_.substr(at_);
  if (rest.empty()) return {Token::Kind::end, "", 0, at_};
  if (is_digit(peek()) || at_decimal_point()) return number();
  if (kSuperscripts.find(first_code_point(rest).value) != kSuperscripts.npos) return superscript();
  if (const std::size_t length = name_length(rest)) {
    const std::size_t start = std::exchange(at_, at_ + length);
    return {Token::Kind::name, std::string(rest.substr(0, length)), 0, start};
  }
  return symbol();
}

Token Lexer::number() {
  const std::size_t start = at_;
  while (is_digit(peek()) || at_decimal_point()) advance();
  const std::size_t mantissa_end = at_;
  if (std::string_view("eEdD").find(peek()) != std::string_view::npos) {
    advance();
    if (peek() == '+' || peek() == '-') advance();
    if (!is_digit(peek())) at_ = mantissa_end;
    while (is_digit(peek())) advance();
  }
  const std::string_view text = text_.substr(start, at_ - start);
  const std::optional<double> value = parse_number(text);
  if (!value) throw SyntaxError(start, in_quotes(text) + " is not a number that float64 holds");
  return {Token::Kind::number, std::string(text), *value, start};
}

Token Lexer::superscript() {
  const std::size_t start = at_;
  std::string digits;
  for (;; advance()) {
    const std::size_t digit = kSuperscripts.find(first_code_point(text_.substr(at_)).value);
    if (digit == kSuperscripts.npos) break;
    digits += "0123456789-"[digit];
  }
  const std::optional<double> value = parse_number(digits);
  if (!value) throw SyntaxError(start, "this superscript is not a whole number; use ^");
  return {Token::Kind::superscript, std::string(text_.substr(start, at_ - start)), *value, start};
}

Token Lexer::symbol() {
  const std::size_t start = at_;
  for (const auto& [written, meant] : kLongSymbols) {
    if (text_.substr(at_).starts_with(written)) {
      at_ += written.size();
      return {Token::Kind::symbol, std::string(meant), 0, start};
    }
  }
  const char c = peek();
  advance();
  if (std::string_view("+-*/^(),<>[]=").find(c) != std::string_view::npos) {
    return {Token::Kind::symbol, std::string(1, c), 0, start};
  }
  const char* hint = c == '{'               ? "; group with ( and )"
                     : c == '&' || c == '|' ? "; write and, or, or abs(x)"
                     : c == '!' || c == '~' ? "; write not"
                     : c == '%'             ? "; write mod(a, b)"
                                            : "";
  throw SyntaxError(start, fmt::format("unexpected character {}{}",
                                       in_quotes(text_.substr(start, at_ - start)), hint));
}

}  // namespace macrostep
