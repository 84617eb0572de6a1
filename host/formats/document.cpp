#include "formats/document.hpp"

#include "formats/toml_library.hpp"

#include <algorithm>
#include <tuple>

#include "expr/lexer.hpp"
#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

constexpr int kMaxDepth = 16;
constexpr std::size_t kLongestPath = 512;  // each value holds a copy

// Makes TOML of a study as typed: ASCII for the typeset quotes, spaces and minus signs outside
// strings, and quotes around keys such as ε. It also bounds dotted keys, which toml++ follows by
// recursion.
class Retyper {
 public:
  Retyper(std::string_view text, Place source) : rest_(text), place_(std::move(source)) {}

  std::string run() {
    place_.line = place_.column = 1;
    int dots = 0;
    std::size_t values = 0;
    while (!rest_.empty()) {
      const char c = peek();
      dots = c == '.' ? dots + 1 : c == '\n' || c == ',' || c == '=' ? 0 : dots;
      if (dots > kMaxDepth) refuse(place_, "this key nests deeper than the limit of {}", kMaxDepth);
      if ((c == ',' || c == '=' || c == '[' || c == '{') && ++values > limits::kValues) {
        refuse(place_, "the study is over the limit of {} values; a member table can hold more",
               limits::kValues);
      }
      if (c == '#') {
        while (!rest_.empty() && rest_[0] != '\n') skip();
      } else if (c == '"' || c == '\'') {
        copy_string(c);
      } else if (is_word_letter()) {
        copy_word();
      } else {
        retype();
      }
    }
    return std::move(out_) + '\n';  // toml++ handles the end of a line better than that of a file
  }

  // Where a position in the TOML stands in the user's text.
  Place place_of(const toml::source_position& at) const {
    using Position = std::pair<std::size_t, std::size_t>;
    const auto added =
        std::lower_bound(added_.begin(), added_.end(), Position(at.line, at.column)) -
        std::lower_bound(added_.begin(), added_.end(), Position(at.line, 0));
    return {place_.source, at.line, at.column - static_cast<std::size_t>(added)};
  }

 private:
  char peek() const {
    const char32_t c = first_code_point(rest_).value;
    return c < 0x80 ? static_cast<char>(c) : ascii_equivalent(c);
  }

  std::string_view skip() {
    const std::string_view bytes =
        rest_.substr(0, std::max<std::size_t>(first_code_point(rest_).bytes, 1));
    if (bytes == "\n") place_ = {place_.source, place_.line + 1, 0};
    ++place_.column;
    rest_.remove_prefix(bytes.size());
    return bytes;
  }

  void copy() { out_ += skip(); }

  void retype() {
    const char c = peek();
    const std::string_view bytes = skip();
    out_ += c != 0 ? std::string_view(&c, 1) : bytes;
  }

  bool is_word_letter() const {
    const char c = peek();
    return !rest_.empty() && (c == 0 || c == '_' || (c >= '0' && c <= '9') ||
                              (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'));
  }

  void add_quote(const Place& at) {
    const bool is_same_line = !added_.empty() && added_.back().first == at.line;
    added_on_line_ = is_same_line ? added_on_line_ + 1 : 0;
    added_.emplace_back(at.line, at.column + added_on_line_);
    out_ += '"';
  }

  void copy_word() {
    const Place start = place_;
    std::string word;
    while (is_word_letter()) word += skip();
    const bool is_ascii =
        std::all_of(word.begin(), word.end(), [](unsigned char c) { return c < 0x80; });
    if (!is_ascii) add_quote(start);
    out_ += word;
    if (!is_ascii) add_quote(place_);
  }

  void copy_string(char quote) {
    const bool is_typeset = rest_[0] != quote;
    const std::string triple(3, quote);
    const std::string mark = rest_.starts_with(triple) ? triple : std::string(1, quote);
    const auto at_end = [&] { return is_typeset ? peek() == quote : rest_.starts_with(mark); };
    for (std::size_t i = 0; i < mark.size(); ++i) retype();
    while (!rest_.empty() && !at_end()) {
      if (rest_[0] == '\n' && mark.size() == 1) return;
      if (rest_[0] == '\\' && quote == '"' && rest_.size() > 1) copy();
      copy();
    }
    while (!rest_.empty() && peek() == quote) retype();
  }

  std::string_view rest_;
  Place place_;
  std::string out_;
  std::vector<std::pair<std::size_t, std::size_t>> added_;  // line and column in `out_`
  std::size_t added_on_line_ = 0;
};

void convert(const Retyper& text, const toml::node& node, Value& value, int depth) {
  value.place = text.place_of(node.source().begin);
  value.last_line = node.source().end.line;
  if (depth > kMaxDepth) refuse(value.place, "this nests deeper than the limit of {}", kMaxDepth);
  if (const auto* table = node.as_table()) {
    for (const auto& [key, child] : *table) {
      Value& item = value.items.emplace_back();
      item.key = key.str();
      item.path =
          value.path.empty() ? item.key : value.path.substr(0, kLongestPath) + "." + item.key;
      item.key_place = text.place_of(key.source().begin);
      convert(text, child, item, depth + 1);
    }
    // toml++ sorts keys, and the order of states and axes is the file's.
    std::sort(value.items.begin(), value.items.end(), [](const Value& a, const Value& b) {
      return std::tie(a.key_place.line, a.key_place.column) <
             std::tie(b.key_place.line, b.key_place.column);
    });
  } else if (const auto* list = node.as_array()) {
    value.kind = Value::Kind::list;
    value.items.resize(list->size(),
                       {.path = value.path.substr(0, kLongestPath), .key_place = value.key_place});
    for (std::size_t i = 0; i < list->size(); ++i)
      convert(text, (*list)[i], value.items[i], depth + 1);
  } else if (const auto* string = node.as_string()) {
    value.kind = Value::Kind::text;
    value.text = string->get();
  } else if (const auto* integer = node.as_integer()) {
    value.kind = Value::Kind::number;
    value.integer = integer->get();
    value.number = static_cast<double>(integer->get());
  } else if (const auto* real = node.as_floating_point()) {
    value.kind = Value::Kind::number;
    value.number = real->get();
  } else if (const auto* flag = node.as_boolean()) {
    value.kind = Value::Kind::boolean;
    value.number = flag->get() ? 1 : 0;
  } else {
    value.kind = Value::Kind::date;
  }
}

// The state of a line that begins as v' = or dv/dt = do.
std::string_view derivative_in(std::string_view line) {
  const std::string_view key = trim(line.substr(0, line.find('=')));
  if (key.size() == line.size() || key.size() < 2) return {};
  if (key.find_first_of("\"'") == key.size() - 1) return trim(key.substr(0, key.size() - 1));
  const std::size_t slash = key.find('/');
  if (key[0] != 'd' || slash == key.npos || trim(key.substr(slash + 1)) != "dt") return {};
  return trim(key.substr(1, slash - 1));
}

std::string_view line_of(std::string_view text, std::size_t line) {
  while (line-- > 1 && !text.empty())
    text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  return text.substr(0, text.find('\n'));
}

// The usual cause of a TOML error on a line with an unquoted value.
const char* hint_for(std::string_view line) {
  if (line.find('=') == line.npos || line.find_first_of("\"'[{") != line.npos) return "";
  return " (expressions and words go in quotes; numbers are written as 0.5 or 1e-3)";
}

}  // namespace

Value parse_document(std::string_view text, const Place& source) {
  Retyper retyper(text, source);
  const std::string toml = retyper.run();
  Value document{.key_place = {source.source, 1, 1}};
  try {
    convert(retyper, toml::parse(toml), document, 0);
  } catch (const toml::parse_error& error) {
    const auto at = error.source().begin;
    if (const std::string_view state = derivative_in(line_of(text, at.line)); is_name(state)) {
      refuse(retyper.place_of(at),
             "under [equations] a state's name stands for its derivative: write {} = \"...\"",
             state);
    }
    const bool is_repeat = error.description().find("redefine") != std::string_view::npos;
    refuse(retyper.place_of(at), "{}{}", error.description(),
           is_repeat ? "" : hint_for(line_of(toml, at.line)));
  }
  return document;
}

}  // namespace macrostep
