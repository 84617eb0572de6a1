#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "formats/draft/draft.hpp"
#include "formats/xpp/syntax.hpp"

namespace macrostep::xpp {

/// What a file declares.
struct Names {
  enum Kind { kParameter, kState, kFixed, kKinds };
  struct Quantity {
    Kind kind;
    std::size_t position;            ///< among its kind, which `shift` counts in
    std::optional<double> constant;  ///< if it is a plain number
  };
  struct Function {
    std::vector<std::string> arguments;
    Tree body;
  };

  std::map<std::string, Quantity> quantities;
  std::array<std::vector<std::string>, kKinds> in_order;
  std::map<std::string, Function> functions;
};

/// Turns formulas into a study's expressions. Everything here throws InputError.
class Translator {
 public:
  /// What names stand for, in place of themselves.
  using Bindings = std::map<std::string, Infix>;

  /// The `sizes` are written as their numbers.
  Translator(const Names& names, Draft& draft, std::set<std::string> sizes)
      : names_(names), draft_(draft), sizes_(std::move(sizes)) {}

  /// `assigned` holds what the earlier assignments of a `global` have given.
  Infix translate(const Tree& formula, const Place& at, const Bindings& arguments = {},
                  const Bindings& assigned = {});
  /// The quantities that the last formula named, and `t`.
  const std::set<std::string>& used() const { return used_; }
  /// The parameters that a range has used so far.
  const std::set<std::string>& sizes() const { return sizes_; }
  /// Whether a function is written out at each call, and so has no definition in the study.
  bool is_inlined(const std::string& function);

 private:
  Infix of(const Tree& tree, const Bindings& arguments);
  Infix of_name(const std::string& name);
  Infix of_chain(const Tree& chain, const Bindings& arguments);
  Infix of_call(const Tree& call, const Bindings& arguments);
  Infix of_own_function(const Tree& call, const std::vector<Infix>& values);
  Infix of_sum(const Tree& call, Bindings arguments);
  Infix of_shift(const Tree& call, const Bindings& arguments);
  std::int64_t index(const Tree& tree, const Bindings& arguments);
  void check_arity(const Tree& call, std::size_t arity) const;
  bool mentions(const Tree& tree, const std::set<std::string>& words, std::set<std::string>& seen,
                int depth = 0);

  const Names& names_;
  Draft& draft_;
  std::set<std::string> sizes_;
  Place at_;
  const Bindings* assigned_ = nullptr;
  std::set<std::string> used_;
  std::size_t work_ = 0;
  int depth_ = 0;
};

}  // namespace macrostep::xpp
