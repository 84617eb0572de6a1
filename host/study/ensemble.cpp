#include "study/ensemble.hpp"

#include <Random123/philox.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "model/limits.hpp"
#include "util/hash.hpp"
#include "util/parallel.hpp"

namespace macrostep {
namespace {

// Studies rely on their seeds: the hash, the counter's layout and the transforms must not change.
std::uint64_t fnv1a(const std::string& name) {
  std::uint64_t hash = 0xCBF29CE484222325ULL;
  for (const unsigned char byte : name) hash = (hash ^ byte) * 0x100000001B3ULL;
  return hash;
}

double between(double a, double b, long double fraction) {
  return static_cast<double>(a + (static_cast<long double>(b) - a) * fraction);
}

// A law with its constants worked out.
class Sampler {
 public:
  Sampler(const Draw& from, std::uint64_t seed, const std::string& name)
      : from_(from), seed_(seed), name_(fnv1a(name)) {
    if (from.law == Draw::Law::loguniform) logs_ = {std::log(from.a), std::log(from.b)};
  }

  double operator[](std::uint64_t member) const {
    const auto bits = r123::Philox2x64()({{member, name_}}, {{seed_}});
    const auto open_unit = [&](int word) {
      return (static_cast<double>(bits[word] >> 12U) + 0.5) * 0x1p-52;
    };
    const auto [law, a, b] = from_;
    if (law == Draw::Law::uniform) return between(a, b, open_unit(0));
    if (law == Draw::Law::loguniform)
      return std::clamp(std::exp(between(logs_.first, logs_.second, open_unit(0))), a, b);
    const double normal = a + b * std::sqrt(-2 * std::log(open_unit(0))) *
                                  std::cos(2 * std::numbers::pi * open_unit(1));
    return law == Draw::Law::normal ? normal : std::exp(normal);
  }

 private:
  Draw from_;
  std::uint64_t seed_;
  std::uint64_t name_;
  std::pair<double, double> logs_;
};

// The same for a grid.
class GridPoints {
 public:
  explicit GridPoints(const Grid& grid)
      : grid_(grid),
        first_(grid.is_log ? std::log10(std::abs(grid.from)) : grid.from),
        last_(grid.is_log ? std::log10(std::abs(grid.to)) : grid.to),
        intervals_(static_cast<long double>(grid.points - 1)) {}

  double operator[](std::uint64_t i) const {
    if (i == 0) return grid_.from;
    if (i + 1 == grid_.points) return grid_.to;
    const double point = between(first_, last_, static_cast<std::int64_t>(i) / intervals_);
    return grid_.is_log ? std::copysign(std::pow(10.0, point), grid_.from) : point;
  }

 private:
  Grid grid_;
  double first_;
  double last_;
  long double intervals_;
};

std::uint64_t length(const Ensemble::Variable& variable) {
  if (const auto* grid = std::get_if<Grid>(&variable.source)) return grid->points;
  if (const auto* list = std::get_if<List>(&variable.source)) return list->size();
  return 1;
}

template <class Points>
void repeat(const Points& points, std::uint64_t length, std::uint64_t stride, std::uint64_t first,
            std::size_t count, double* out) {
  // After one period of the axis, values are copied.
  const std::size_t computed = std::min<std::uint64_t>(count, length * stride);
  std::uint64_t point = first / stride % length;
  for (std::uint64_t at = 0, run = stride - first % stride; at < computed; run = stride) {
    const double value = points[point];
    for (const std::uint64_t end = std::min(at + run, computed); at < end; ++at) out[at] = value;
    if (++point == length) point = 0;
  }
  for (std::size_t at = computed; at < count; at *= 2)
    std::copy_n(out, std::min(at, count - at), out + at);
}

}  // namespace

double Grid::operator[](std::uint64_t i) const { return GridPoints(*this)[i]; }

Ensemble::Ensemble(std::vector<Variable> variables, std::uint64_t samples, std::uint64_t seed,
                   std::vector<Label> labels)
    : variables_(std::move(variables)),
      strides_(variables_.size(), samples),
      labels_(std::move(labels)),
      samples_(samples),
      size_(samples),
      seed_(seed) {
  const auto grow = [&](std::uint64_t factor) {
    if (factor > limits::kMembers / size_) throw std::overflow_error("too many members");
    size_ *= factor;
  };
  const auto column = std::find_if(variables_.begin(), variables_.end(),
                                   [](const Variable& v) { return v.is_table_column; });
  if (column != variables_.end()) grow(length(*column));
  for (std::size_t i = variables_.size(); i-- > 0;) {
    if (variables_[i].is_table_column) continue;
    strides_[i] = size_;
    grow(length(variables_[i]));
  }
  for (const Variable& variable : variables_) names_.push_back(variable.name);
}

// No member has this index, so no draw of a varied value shares these bits.
std::uint64_t Ensemble::noise_key(const std::string& state) const {
  return r123::Philox2x64()({{UINT64_MAX, fnv1a(state)}}, {{seed_}})[0];
}

std::vector<std::string> Ensemble::label_names() const {
  std::vector<std::string> names;
  names.reserve(labels_.size());
  for (const Label& label : labels_) names.push_back(label.name);
  return names;
}

const std::string& Ensemble::label(std::uint64_t member, std::size_t name) const {
  const std::vector<std::string>& rows = labels_.at(name).rows;
  return rows[member / samples_ % rows.size()];
}

std::string Ensemble::table_digest() const {
  std::string columns;
  for (const Variable& variable : variables_) {
    if (!variable.is_table_column) continue;
    columns += variable.name + digest(bytes_of(std::get<List>(variable.source)));
  }
  for (const Label& label : labels_) {
    std::string rows;
    for (const std::string& row : label.rows) rows += row + '\0';
    columns += label.name + digest(rows);
  }
  return columns.empty() ? "" : digest(columns);
}

std::string Ensemble::identity() const {
  std::string text = fmt::format("{} {}", size_, table_digest());
  for (const Variable& variable : variables_) {
    text += "\n" + variable.name;
    if (const auto* grid = std::get_if<Grid>(&variable.source)) {
      text += fmt::format(" grid {} {} {} {}", grid->from, grid->to, grid->points, grid->is_log);
    } else if (const auto* from = std::get_if<Draw>(&variable.source)) {
      text +=
          fmt::format(" draw {} {} {} {}", static_cast<int>(from->law), from->a, from->b, seed_);
    } else if (!variable.is_table_column) {
      text += " list " + digest(bytes_of(std::get<List>(variable.source)));
    }
  }
  return digest(text);
}

void Ensemble::fill(std::uint64_t first, std::size_t count, double* out,
                    std::size_t threads) const {
  in_parallel(threads, count, kValuesPerThread / 4, [&](std::size_t from, std::size_t to) {
    for (std::size_t i = 0; i < variables_.size(); ++i) {
      const Variable& variable = variables_[i];
      double* const own = out + i * count;
      if (const auto* grid = std::get_if<Grid>(&variable.source)) {
        repeat(GridPoints(*grid), grid->points, strides_[i], first + from, to - from, own + from);
      } else if (const auto* list = std::get_if<List>(&variable.source)) {
        repeat(*list, list->size(), strides_[i], first + from, to - from, own + from);
      } else {
        const Sampler sampler(std::get<Draw>(variable.source), seed_, variable.name);
        for (std::size_t k = from; k < to; ++k) own[k] = sampler[first + k];
      }
    }
  });
}

std::vector<double> Ensemble::member(std::uint64_t index) const {
  std::vector<double> values(variables_.size());
  fill(index, 1, values.data());
  return values;
}

std::vector<std::uint64_t> Ensemble::spread(std::uint64_t count) const {
  count = std::min(count, size_);
  std::vector<std::uint64_t> members(count);
  for (std::uint64_t i = 1; i < count; ++i) {
    members[i] = static_cast<std::uint64_t>(static_cast<__uint128_t>(size_ - 1) * i / (count - 1));
  }
  return members;
}

}  // namespace macrostep
