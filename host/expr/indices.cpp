#include "expr/indices.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace macrostep {
namespace {

constexpr double kLargestIndex = 1e15;
constexpr std::size_t kMostSubscripts = 8;
constexpr std::size_t kMostSummed = 2'000'000;  // of all the sums in one expression

// A size such as L/dx may miss its whole number by rounding.
double snap_to_whole(double x) {
  const double whole = std::round(x) + 0.0;
  return std::abs(x - whole) <= 1e-12 * std::max(std::abs(x), 1.0) ? whole : x;
}

}  // namespace

std::vector<std::int64_t> subscripts_of(std::string_view entry) {
  std::vector<std::int64_t> subscripts;
  for (std::size_t at = entry.find('['); at != entry.npos; at = entry.find(',', at + 1))
    std::from_chars(entry.data() + at + 1, entry.data() + entry.size(), subscripts.emplace_back());
  return subscripts;
}

std::optional<double> Indexer::value_of(const std::string& index) const {
  const auto innermost =
      std::find_if(indices_.rbegin(), indices_.rend(),
                   [&](const Binding& binding) { return binding.name == index; });
  if (innermost == indices_.rend()) return std::nullopt;
  return static_cast<double>(innermost->value);
}

std::string Indexer::read_entry(const std::string& array) {
  const Token opening = cursor_.take();
  std::string name = array + '[';
  do {
    fmt::format_to(std::back_inserter(name), "{},", snap_to_whole(read_number_()));
  } while (cursor_.accept(","));
  cursor_.close(opening);
  name.back() = ']';
  return name;
}

std::int64_t Indexer::read_whole_number() {
  const std::size_t offset = cursor_.token().offset;
  const double number = snap_to_whole(read_number_());
  if (!(std::abs(number) < kLargestIndex) || number != std::floor(number))
    throw SyntaxError(offset, fmt::format("an index must be a whole number, not {}", number));
  return static_cast<std::int64_t>(number);
}

// To the bracket that closes the one that the cursor is within.
void Indexer::skip_to_close() {
  for (int depth = 0; !cursor_.at(Token::Kind::end); cursor_.take()) {
    if (cursor_.at("(") || cursor_.at("[")) ++depth;
    if ((cursor_.at(")") || cursor_.at("]")) && depth-- == 0) return;
  }
}

// Reads "j=1..N", and then what follows it once for each value.
void Indexer::for_range(std::size_t longest, const std::function<void(std::int64_t)>& read_rest) {
  const Token index = cursor_.take();
  if (value_of(index.text))
    throw SyntaxError(index.offset, fmt::format("the index '{}' is in use here", index.text));
  cursor_.take();
  const std::int64_t first = read_whole_number();
  if (!cursor_.accept("..")) cursor_.fail(fmt::format("a range is such as {}=1..N", index.text));
  const std::int64_t last = read_whole_number();
  if (last < first) return skip_to_close();

  const auto length = static_cast<std::size_t>(last - first) + 1;
  values_taken_ += length;
  if (length > longest || values_taken_ > kMostSummed) {
    throw SyntaxError(
        index.offset,
        fmt::format("the range {}={}..{} makes more than the limit of {} values", index.text, first,
                    last, length > longest ? longest : kMostSummed));
  }
  const Cursor rest = cursor_;
  for (std::int64_t value = first; value <= last; ++value) {
    cursor_ = rest;
    indices_.push_back({index.text, value, static_cast<std::size_t>(value - first)});
    read_rest(value);
    indices_.pop_back();
  }
}

void Indexer::read_terms(const std::function<void()>& read_term) {
  if (!at_range()) cursor_.fail("a sum is such as sum(j=1..N, x[j])");
  for_range(kMostSummed, [&](std::int64_t /*value*/) {
    if (!cursor_.accept(",")) cursor_.fail("a sum is such as sum(j=1..N, x[j])");
    at_range() ? read_terms(read_term) : read_term();
  });
}

std::vector<KeyEntry> Indexer::read_key(std::size_t most_entries) {
  if (!cursor_.at(Token::Kind::name) || cursor_.after().text != "[")
    cursor_.fail("an indexed name is such as u[i=1..N]");
  const Token array = cursor_.take();
  const Token opening = cursor_.take();

  std::vector<KeyEntry> entries;
  std::vector<std::int64_t> subscripts;
  const std::function<void(std::int64_t)> read_rest = [&](std::int64_t subscript) {
    subscripts.push_back(subscript);
    if (subscripts.size() > kMostSubscripts)
      cursor_.fail(fmt::format("this is over the limit of {} indices", kMostSubscripts));
    if (cursor_.accept(",")) {
      at_range() ? for_range(most_entries, read_rest) : read_rest(read_whole_number());
    } else if (entries.size() < most_entries) {
      entries.push_back({fmt::format("{}[{}]", array.text, fmt::join(subscripts, ",")), indices_});
    } else {
      throw SyntaxError(array.offset,
                        fmt::format("it is over the limit of {} entries", most_entries));
    }
    subscripts.pop_back();
  };
  at_range() ? for_range(most_entries, read_rest) : read_rest(read_whole_number());
  cursor_.close(opening);
  if (!cursor_.at(Token::Kind::end)) cursor_.fail("unexpected " + in_quotes(cursor_.token().text));
  return entries;
}

}  // namespace macrostep
