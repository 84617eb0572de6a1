#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace macrostep {

/// An expression as a study writes it, put together with only the parentheses that it needs.
struct Infix {
  /// Of its outermost operator, from the loosest.
  enum class Binding { either, both, negation, comparison, sum, product, sign, power, atom };

  std::string text;
  Binding binding = Binding::atom;

  static Infix number(double value);
  static Infix call(std::string_view function, const std::vector<Infix>& arguments);
  /// For `or`, `and`, a comparison, or one of + - * / ^.
  static Infix join(Infix left, std::string_view operation, const Infix& right);

  Infix operator-() const;
  Infix operator!() const;
  bool is_condition() const { return binding <= Binding::comparison; }

 private:
  std::string at_least(Binding needed) const { return binding < needed ? "(" + text + ")" : text; }
};

inline Infix operator+(Infix a, const Infix& b) { return Infix::join(std::move(a), "+", b); }
inline Infix operator-(Infix a, const Infix& b) { return Infix::join(std::move(a), "-", b); }
inline Infix operator*(Infix a, const Infix& b) { return Infix::join(std::move(a), "*", b); }
inline Infix operator/(Infix a, const Infix& b) { return Infix::join(std::move(a), "/", b); }

}  // namespace macrostep
