#include "formats/draft/infix.hpp"

#include <fmt/format.h>

#include <cmath>

namespace macrostep {
namespace {

using Binding = Infix::Binding;

Binding binding_of(std::string_view operation) {
  if (operation == "or") return Binding::either;
  if (operation == "and") return Binding::both;
  if (operation == "+" || operation == "-") return Binding::sum;
  if (operation == "*" || operation == "/") return Binding::product;
  return operation == "^" ? Binding::power : Binding::comparison;
}

Binding tighter(Binding binding) { return static_cast<Binding>(static_cast<int>(binding) + 1); }

}  // namespace

Infix Infix::number(double value) {
  if (std::isnan(value)) return {"0/0", Binding::product};
  if (std::isinf(value)) return {value < 0 ? "-1/0" : "1/0", Binding::product};
  if (value < 0) return -number(-value);
  return {fmt::format("{}", std::abs(value))};
}

Infix Infix::call(std::string_view function, const std::vector<Infix>& arguments) {
  std::string text = std::string(function) + "(";
  for (const Infix& argument : arguments)
    text += (&argument == arguments.data() ? "" : ", ") + argument.text;
  return {text + ")"};
}

Infix Infix::join(Infix left, std::string_view operation, const Infix& right) {
  const Binding own = binding_of(operation);
  const bool groups_left = own != Binding::comparison && own != Binding::power;
  // In place, so that a long sum takes linear time.
  if (left.binding < (groups_left ? own : tighter(own))) left.text = "(" + left.text + ")";
  const std::string_view gap = own <= Binding::sum ? " " : "";
  const bool is_signed = right.text.starts_with('-') && own >= Binding::sum;
  left.text += fmt::format("{0}{1}{0}{2}", gap, operation,
                           right.at_least(is_signed ? Binding::atom : tighter(own)));
  left.binding = own;
  return left;
}

Infix Infix::operator-() const { return {"-" + at_least(Binding::power), Binding::sign}; }

Infix Infix::operator!() const { return {"not (" + text + ")", Binding::negation}; }

}  // namespace macrostep
