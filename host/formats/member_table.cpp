#include "formats/member_table.hpp"

#include <algorithm>
#include <iterator>
#include <tuple>

#include "formats/member_columns.hpp"
#include "formats/records.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

constexpr char kDelimiters[] = {'\t', ';', ',', ' '};
constexpr std::size_t kHeaderSearchLines = 200;
constexpr std::size_t kLongestLine = std::size_t{1} << 20U;

std::string_view first_line(std::string_view text) { return text.substr(0, text.find('\n')); }

std::vector<Cell> cells_of(std::string_view line, char delimiter) {
  std::vector<Cell> cells;
  split_record(line, delimiter, cells);
  return cells;
}

// "#N/A" and "####" are a spreadsheet's failed cells, and must not pass for comments.
bool is_comment(std::string_view line) {
  line = trim(line);
  if (!line.starts_with('#') || line.starts_with("###")) return false;
  return line.size() < 3 || line[1] < 'A' || line[1] > 'Z' || (line[2] >= 'a' && line[2] <= 'z');
}

bool is_filler(std::string_view line) {
  if (!line.empty() && line[0] >= '0' && line[0] <= '9') return false;
  return trim(line).find_first_not_of(",; \t") == std::string_view::npos || is_comment(line);
}

std::optional<double> with_decimal_comma(std::string_view cell) {
  std::string text(cell);
  std::replace(text.begin(), text.end(), ',', '.');
  return parse_number(text);
}

std::size_t count_numbers(const std::vector<Cell>& cells) {
  return std::count_if(cells.begin(), cells.end(),
                       [](const Cell& cell) { return with_decimal_comma(cell.text).has_value(); });
}

// Whether the mark in such as 1,234 could as well separate thousands.
bool could_be_thousands(std::string_view cell, char mark) {
  cell.remove_prefix(std::min(cell.find_first_of("0123456789"), cell.size()));
  const std::size_t at = cell.find(mark);
  return at >= 1 && at <= 3 && cell[0] != '0' && cell.size() == at + 4 &&
         cell.find_first_not_of("0123456789", at + 1) == std::string_view::npos;
}

class TableReader {
 public:
  TableReader(std::string_view text, Place source, const VariableNames& names, bool skip_unknown)
      : rest_(text), source_(std::move(source)), names_(names), skip_unknown_(skip_unknown) {}

  std::vector<Column> read() && {
    find_header();
    name_columns();
    if (skip_filler()) choose_row_format();
    const std::size_t rows = std::min<std::size_t>(std::count(rest_.begin(), rest_.end(), '\n'),
                                                   rest_.size() / (2 * columns_.size()));
    for (Column& column : columns_) column.values.reserve(rows + 1);
    while (skip_filler()) read_row();
    if (columns_[0].values.empty()) refuse(source_, "the table has a header but no rows");
    check_decimal_marks();
    std::move(labels_.begin(), labels_.end(), std::back_inserter(columns_));
    return std::move(columns_);
  }

 private:
  static constexpr int kIgnored = -1;
  static constexpr int kUnnamed = -2;

  struct Sighting {
    Place place;
    std::string_view cell;
  };

  Place place(std::size_t column) const { return {source_.source, line_, column + 1}; }

  std::string_view peek_line() const {
    const std::string_view line = first_line(rest_);
    if (line.size() > kLongestLine) refuse(place(0), "this line is over the limit of 1 MiB");
    return line;
  }

  void skip_line() {
    rest_.remove_prefix(std::min(peek_line().size() + 1, rest_.size()));
    ++line_;
  }

  bool skip_filler() {
    while (!rest_.empty() && is_filler(peek_line())) skip_line();
    return !rest_.empty();
  }

  // The header is the line before the first row of numbers that names the most of the study.
  void find_header() {
    std::tuple<bool, double, std::size_t, std::size_t> best{false, -1, 0, 0};
    std::string_view after_header;
    bool title_has_row = false;
    for (; !rest_.empty() && line_ <= kHeaderSearchLines &&
           start_.size() - rest_.size() <= kLongestLine;
         skip_line()) {
      std::string_view line = peek_line();
      if (trim(line).starts_with('#') || trim(line).starts_with('%')) line = trim(line).substr(1);
      if (is_filler(line)) continue;
      bool is_row = false;
      for (const char delimiter : kDelimiters) {
        const std::vector<Cell> cells = cells_of(line, delimiter);
        const auto count = [&](auto test) -> std::size_t {
          return std::count_if(cells.begin(), cells.end(), test);
        };
        const std::size_t filled = count([](const Cell& c) { return !c.text.empty(); });
        const std::size_t known = count([&](const Cell& c) {
          return !names_.matches(c.text).empty() || names_.is_label(c.text);
        });
        const std::size_t numbers = count_numbers(cells);
        is_row = is_row || (numbers > 0 && numbers == filled && !is_comment(peek_line()));
        const double fraction =
            static_cast<double>(known) / static_cast<double>(std::max<std::size_t>(filled, 1));
        // Later lines win a tie, as a title stands above its header; then the finer split does.
        const std::tuple score{numbers == 0, fraction, line_, filled};
        if (score <= best) continue;
        best = score;
        header_ = cells;
        delimiter_ = delimiter;
        after_header = rest_;
      }
      if (is_row && std::get<1>(best) > 0) break;
      title_has_row = title_has_row || is_row;
    }
    if (!std::get<0>(best) ||
        (title_has_row && std::get<1>(best) > 0 && is_data_above(after_header))) {
      refuse(source_, "the table has no header; its first row must name parameters or states");
    }
    rest_ = after_header;
    line_ = std::get<2>(best);
  }

  // Whether a full row of numbers precedes the header, and would be dropped as a title.
  bool is_data_above(std::string_view header) const {
    for (std::string_view above = start_; above.size() > header.size();) {
      const std::string_view line = first_line(above);
      if (count_numbers(cells_of(line, delimiter_)) >= header_.size()) return true;
      above.remove_prefix(line.size() + 1);
    }
    return false;
  }

  void name_columns() {
    for (std::size_t i = 0; i < header_.size(); ++i) {
      const std::string_view name = header_[i].text;
      // pandas and R write their row labels under no name.
      const bool is_index = i == 0 && (name.empty() || name == "Unnamed: 0");
      roles_.push_back(name.empty() && !is_index ? kUnnamed : kIgnored);
      if (name.empty() || is_index) continue;
      if (names_.is_label(name)) {
        label_cells_.push_back(i);
        add_column(labels_, {std::string(name), {}}, place(i));
      } else if (const auto variable = names_.column(name, place(i), skip_unknown_)) {
        roles_.back() = static_cast<int>(columns_.size());
        add_column(columns_, {*variable, {}}, place(i));
      }
    }
    if (columns_.empty()) refuse(place(0), "no column names a parameter or a state");
    while (roles_.back() == kUnnamed) roles_.pop_back();
    skip_line();
  }

  void choose_row_format() {
    const std::string_view row = peek_line();
    const auto width = [&](char delimiter) { return cells_of(row, delimiter).size(); };
    if (header_.size() == 1) delimiter_ = kNoDelimiter;
    for (const char delimiter : kDelimiters) {
      // R's write.table gives its quoted row labels no header cell at all.
      const bool has_label = row.starts_with('"') && width(delimiter) == header_.size() + 1 &&
                             header_[0].is_quoted && !cells_of(row, delimiter).back().text.empty();
      if (has_label && (delimiter_ == delimiter || delimiter_ == kNoDelimiter)) {
        delimiter_ = delimiter;
        roles_.insert(roles_.begin(), kIgnored);
        for (std::size_t& cell : label_cells_) ++cell;
        return;
      }
    }
    // numpy.savetxt does not tie the header's delimiter to that of the rows.
    for (const char delimiter : kDelimiters) {
      if (width(delimiter_) != roles_.size() && width(delimiter) == roles_.size() &&
          count_numbers(cells_of(row, delimiter)) == roles_.size()) {
        delimiter_ = delimiter;
      }
    }
  }

  void read_row() {
    const std::string_view after = split_record(rest_, delimiter_, cells_);
    const auto is_empty = [](const Cell& cell) { return cell.text.empty(); };
    if (cells_.size() == 1 || !std::all_of(cells_.begin(), cells_.end(), is_empty)) read_cells();
    line_ += std::count(rest_.begin(), rest_.end() - after.size(), '\n');
    rest_ = after;
  }

  void read_cells() {
    // With blanks for delimiters, a missing cell would move the others to the wrong columns.
    if (delimiter_ == ' ' && cells_.size() < roles_.size()) {
      refuse(place(cells_.size()), "row {}, column {}: the row has {} cells and the header {}",
             line_, cells_.size() + 1, cells_.size(), roles_.size());
    }
    cells_.resize(std::max(cells_.size(), roles_.size()));
    for (std::size_t k = 0; k < labels_.size(); ++k)
      add_label(labels_[k], cells_[label_cells_[k]].unescaped(), place(label_cells_[k]));
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      const bool is_extra = i >= roles_.size();
      if (!is_extra && roles_[i] >= 0) {
        Column& column = columns_[roles_[i]];
        column.values.push_back(number(i, column.name));
      } else if (!cells_[i].text.empty() &&
                 (is_extra || (roles_[i] == kUnnamed && !skip_unknown_))) {
        refuse(place(i), "row {}, column {}: {} stands under no name in the header", line_, i + 1,
               in_quotes(cells_[i].text));
      }
    }
  }

  double number(std::size_t i, const std::string& name) {
    const std::string_view cell = cells_[i].text;
    const bool has_comma = cell.find(',') != std::string_view::npos;
    const std::optional<double> value = has_comma ? with_decimal_comma(cell) : parse_number(cell);
    if (!value) {
      refuse(place(i), "row {}, column '{}': {}", line_, name,
             cell.empty() ? "the cell is empty" : in_quotes(cell) + " is not a finite number");
    }
    if (has_comma) {
      if (!comma_) comma_ = {place(i), cell};
      comma_is_decimal_ = comma_is_decimal_ || !could_be_thousands(cell, ',');
    } else if (!point_is_decimal_ && cell.find('.') != std::string_view::npos) {
      if (!point_) point_ = {place(i), cell};
      point_is_decimal_ = !could_be_thousands(cell, '.');
    }
    return *value;
  }

  // A table has one decimal mark. Semicolons speak for the comma, other delimiters for the point.
  void check_decimal_marks() const {
    const auto fail = [](const Sighting& seen, std::string_view cause) {
      refuse(seen.place, "row {}, column {}: {} is ambiguous: {}", seen.place.line,
             seen.place.column, in_quotes(seen.cell), cause);
    };
    if (comma_ && point_) {
      fail(comma_is_decimal_ && !point_is_decimal_ ? *point_ : *comma_,
           "the table has both points and commas in numbers; save it with one decimal mark and no "
           "thousands separators");
    }
    if (comma_ && !comma_is_decimal_ && delimiter_ != ';') {
      fail(*comma_, "the comma may mark decimals or thousands; write a decimal point, or no mark");
    }
  }

  std::string_view rest_;
  std::string_view start_ = rest_;
  Place source_;
  const VariableNames& names_;
  bool skip_unknown_;
  std::size_t line_ = 1;
  char delimiter_ = ',';
  std::vector<Cell> header_;
  std::vector<Cell> cells_;
  std::vector<int> roles_;  ///< for each cell of a row, its index in `columns_` or a constant above
  std::vector<Column> columns_;
  std::vector<Column> labels_;
  std::vector<std::size_t> label_cells_;
  std::optional<Sighting> comma_;
  std::optional<Sighting> point_;
  bool comma_is_decimal_ = false;
  bool point_is_decimal_ = false;
};

}  // namespace

std::vector<Column> parse_member_table(std::string_view text, const Place& source,
                                       const VariableNames& names, bool skip_unknown) {
  return TableReader(text, source, names, skip_unknown).read();
}

}  // namespace macrostep
