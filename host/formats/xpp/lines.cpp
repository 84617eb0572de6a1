#include "formats/xpp/lines.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep::xpp {
namespace {

constexpr std::string_view kBlanks = " \t";

std::optional<std::int64_t> whole_number(std::string_view text) {
  int value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

struct Range {
  std::int64_t first = 0;
  std::int64_t last = 0;
};

// Puts [j] in the place of the line's [1..9], if it has one.
std::optional<Range> take_range(Line& line) {
  const std::size_t dots = line.text.find("..");
  const std::size_t open = line.text.rfind('[', dots);
  const std::size_t close = line.text.find(']', open);
  if (dots == std::string::npos || close == std::string::npos || close < dots) return std::nullopt;
  const std::string_view text = line.text;
  const auto first = whole_number(trim(text.substr(open + 1, dots - open - 1)));
  const auto last = whole_number(trim(text.substr(dots + 2, close - dots - 2)));
  if (!first || !last || *first > *last)
    refuse(line.place, "an array needs a range of whole numbers, such as [1..9]");
  line.text.replace(open, close - open + 1, "[j]");
  return Range{*first, *last};
}

std::int64_t subscript(const std::string& text, std::int64_t j, const Place& at) {
  if (const auto fixed = whole_number(text)) return *fixed;
  if (text == "j") return j;
  if (const auto n = whole_number(text.substr(std::min<std::size_t>(text.size(), 2)))) {
    if (text.starts_with("j+")) return j + *n;
    if (text.starts_with("j-")) return j - *n;
    if (text.starts_with("j*")) return j * *n;
  }
  refuse(at, "the subscript {} is not such as [j], [j+1], [j-1] or [j*2]", in_quotes(text));
}

// As in xppaut, a subscript is replaced by its digits, sign and all.
class Expander {
 public:
  void add(Line line) {
    if (line.text.starts_with('%')) {
      close_block();
      block_range_ = line.text.starts_with("%[") ? take_range(line) : std::nullopt;
    } else if (block_range_) {
      block_.push_back(std::move(line));
    } else if (const std::optional<Range> range = take_range(line)) {
      for (std::int64_t j = range->first; j <= range->last; ++j) write(line, j);
    } else {
      write(line, std::nullopt);
    }
  }

  std::vector<Line> finish() && {
    close_block();
    return std::move(lines_);
  }

 private:
  void close_block() {
    if (!block_range_ || block_.empty()) return;
    for (std::int64_t j = block_range_->first; j <= block_range_->last; ++j) {
      for (const Line& line : block_) write(line, j);
    }
    block_.clear();
  }

  void write(const Line& line, std::optional<std::int64_t> j) {
    check_length(bytes_ += line.text.size(), line.place);
    if (lines_.size() == limits::kNames)
      refuse(line.place, "written out, the file is over the limit of {} lines", limits::kNames);
    std::string text;
    std::string_view rest = line.text;
    for (std::size_t open = 0; (open = rest.find('[')) != rest.npos;) {
      const std::size_t close = rest.find(']', open);
      if (close == rest.npos) refuse(line.place, "a '[' is never closed");
      const std::string inside = without_blanks(rest.substr(open + 1, close - open - 1));
      text += rest.substr(0, open);
      // Outside an array, such as [mV] is only text.
      text += j || whole_number(inside)
                  ? std::to_string(subscript(inside, j.value_or(0), line.place))
                  : "[" + inside + "]";
      rest.remove_prefix(close + 1);
    }
    lines_.push_back({text += rest, line.place, j.has_value()});
  }

  std::vector<Line> lines_;
  std::optional<Range> block_range_;
  std::vector<Line> block_;
  std::size_t bytes_ = 0;
};

// With ASCII for the spaces and minus signs that a paste from a paper brings.
std::string plain(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const CodePoint c = first_code_point(text);
    const std::string_view bytes = text.substr(0, std::max<std::size_t>(c.bytes, 1));
    const char ascii = c.value < 0x80 ? '\0' : ascii_equivalent(c.value);
    out += ascii == 0 ? bytes : std::string_view(&ascii, 1);
    text.remove_prefix(bytes.size());
  }
  return lower_case(trim(out));
}

bool is_comment(std::string_view line) { return line.starts_with('#') || line.starts_with('"'); }

}  // namespace

std::string without_blanks(std::string_view text) {
  std::string out(text);
  std::erase_if(out, [](char c) { return kBlanks.find(c) != kBlanks.npos; });
  return out;
}

std::string_view keyword_of(std::string_view line) {
  const std::string_view word =
      line.substr(0, line.find_first_not_of("abcdefghijklmnopqrstuvwxyz"));
  const std::string_view rest = line.substr(word.size());
  const bool stands_alone = rest.empty() || rest.find_first_of(" \t#") == 0;
  return stands_alone && trim(rest).find_first_of("='(/") != 0 ? word : "";
}

std::vector<Line> read_lines(std::string_view text, const Place& source, Draft& draft) {
  Expander expander;
  for (std::size_t number = 1; !text.empty();) {
    Line line{"", {source.source, number, 1}};
    for (bool goes_on = true; goes_on && !text.empty(); ++number) {
      const std::string part = plain(text.substr(0, text.find('\n')));
      text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
      if (is_comment(line.text) && !part.empty() && !is_comment(part))
        draft.warn(line.place, "this comment has a \\, so xppaut takes in the next line too");
      goes_on = part.find('\\') != std::string::npos;
      line.text += part.substr(0, part.find('\\'));
    }
    line.text = std::string(trim(line.text));
    if (line.text.starts_with("#include ")) refuse(line.place, "#include is not supported");
    if (line.text.empty() || is_comment(line.text)) continue;
    if (keyword_of(line.text).starts_with('d')) {
      if (line.text.find('=') != std::string::npos && !line.text.starts_with("done"))
        draft.warn(line.place, "xppaut reads this line as 'done', and so the file ends here");
      break;
    }
    expander.add(std::move(line));
  }
  return std::move(expander).finish();
}

std::vector<Entry> entries_of(std::string_view list) {
  std::vector<Entry> entries;
  bool is_in_comment = false;
  const auto take_word = [&](std::string_view ends) {
    const std::string_view word = list.substr(0, list.find_first_of(ends));
    list.remove_prefix(word.size());
    is_in_comment = is_in_comment || word.find('#') != word.npos;
    return std::string(word);
  };
  const auto skip = [&](std::string_view marks) {
    list.remove_prefix(std::min(list.find_first_not_of(marks), list.size()));
  };
  for (skip(", \t"); !list.empty(); skip(", \t")) {
    Entry entry{take_word(", \t=")};
    entry.is_in_comment = is_in_comment;
    entry.is_spaced = !list.starts_with('=');
    skip(kBlanks);
    entry.has_value = list.starts_with('=');
    if (entry.has_value) {
      list.remove_prefix(1);
      if (entry.is_spaced) skip(kBlanks);
      entry.value = take_word(", \t");
    }
    entries.push_back(std::move(entry));
  }
  return entries;
}

Reading read_number(std::string_view name, std::string_view value) {
  const std::string_view digits = value.substr(value.starts_with('+') ? 1 : 0);
  Reading reading;
  const char* end = digits.data();
  if (digits.find_first_of("0123456789.") == (digits.starts_with('-') ? 1U : 0U)) {
    const auto read = std::from_chars(digits.data(), digits.data() + digits.size(), reading.number);
    end = read.ptr;
    // Too small is 0, and too large is left for the study to refuse.
    if (read.ec == std::errc::result_out_of_range && digits.find("e-") == digits.npos)
      reading.number = HUGE_VAL;
  }
  const std::string_view rest = digits.substr(end - digits.data());
  if (rest.size() == digits.size() || (!rest.empty() && rest != ";" && !rest.starts_with('#'))) {
    reading.caveat = fmt::format("xppaut reads {} as {}, and so does macrostep",
                                 in_quotes(fmt::format("{}={}", name, value)), reading.number);
  }
  return reading;
}

}  // namespace macrostep::xpp
