#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace macrostep {

/// Evenly spaced points with both ends.
struct Grid {
  double from;
  double to;
  std::uint64_t points;
  bool is_log = false;

  double operator[](std::uint64_t i) const;
};

struct Draw {
  enum class Law { uniform, normal, loguniform, lognormal };
  Law law;
  double a;
  double b;
};

using List = std::vector<double>;

/// The members of a study: grid axes, the last fastest, times table rows, times samples. Each is
/// made from its index.
class Ensemble {
 public:
  struct Variable {
    std::string name;
    std::variant<Grid, List, Draw> source;
    bool is_table_column = false;
  };

  /// A text for each row of the member table.
  struct Label {
    std::string name;
    std::vector<std::string> rows;
  };

  Ensemble() = default;
  /// Throws std::overflow_error for more members than the limit.
  Ensemble(std::vector<Variable> variables, std::uint64_t samples, std::uint64_t seed,
           std::vector<Label> labels = {});

  std::uint64_t size() const { return size_; }
  std::uint64_t seed() const { return seed_; }
  /// The key of Philox for a state's noise, which follows from the seed and this name alone.
  std::uint64_t noise_key(const std::string& state) const;
  const std::vector<std::string>& names() const { return names_; }
  const std::vector<Label>& labels() const { return labels_; }
  std::vector<std::string> label_names() const;
  const std::string& label(std::uint64_t member, std::size_t name) const;
  /// Of the member table's names, numbers and labels; empty without a table.
  std::string table_digest() const;
  /// A digest of all that makes the members.
  std::string identity() const;

  /// Writes the varied values of `count` members from `first`, as [name][member].
  void fill(std::uint64_t first, std::size_t count, double* out, std::size_t threads = 1) const;
  std::vector<double> member(std::uint64_t index) const;
  /// Up to `count` distinct members, evenly spread from the first to the last.
  std::vector<std::uint64_t> spread(std::uint64_t count) const;

 private:
  std::vector<Variable> variables_;
  std::vector<std::string> names_;
  std::vector<std::uint64_t> strides_;  ///< how many members in a row share each variable's value
  std::vector<Label> labels_;
  std::uint64_t samples_ = 1;
  std::uint64_t size_ = 1;
  std::uint64_t seed_ = 0;
};

}  // namespace macrostep
