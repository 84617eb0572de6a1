#include "formats/xpp/statements.hpp"

#include "expr/lexer.hpp"
#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep::xpp {
namespace {

// By the letters that xppaut knows their keywords by.
constexpr std::pair<std::string_view, std::string_view> kRefusedKeywords[] = {
    {"w", "noise (wiener) is"},
    {"ta", "tables are"},
    {"ma", "Markov variables are"},
    {"vo", "Volterra equations are"},
    {"sp", "special arrays are"},
    {"so", "algebraic equations (solve) are"},
    {"ex", "compiled libraries (export) are"},
    {"op", "files of options are"},
};

bool can_be_declared(std::string_view name) {
  const bool has_letter = name.find_first_of("abcdefghijklmnopqrstuvwxyz_") != name.npos;
  return is_name(name) || (has_letter && name.find_first_of("()#,'") == name.npos);
}

class StatementReader {
 public:
  /// Without `odd_names` it only finds the declarations, and parses no formula.
  StatementReader(const Place& source, Draft& draft, const std::vector<std::string>* odd_names)
      : file_{.options = Options(source)}, draft_(draft), odd_names_(odd_names) {}

  File read(const std::vector<Line>& lines) && {
    for (const Line& line : lines) read(line);
    return std::move(file_);
  }

 private:
  Tree parse(std::string_view formula) const {
    return odd_names_ == nullptr ? Tree() : xpp::parse(formula, at_, *odd_names_);
  }

  void read(const Line& line) {
    at_ = line.place;
    if (line.text.starts_with('@')) return file_.options.read(line, draft_);
    const std::string_view keyword = keyword_of(line.text);
    if (keyword.empty()) return read_assignment(line);
    const std::string_view rest = std::string_view(line.text).substr(keyword.size());
    const auto is = [&](std::string_view letters) { return keyword.starts_with(letters); };
    if (is("p") || is("n")) return read_parameters(rest);
    if (is("i")) return read_initial(rest);
    if (is("au")) return file_.auxiliaries.push_back(assignment(rest));
    if (is("g")) return read_global(trim(rest));
    // Boundary conditions, named sets and the choice of columns leave the solution as it is.
    if (is("b") || is("se") || is("on")) return;
    for (const auto& [letters, what] : kRefusedKeywords) {
      if (is(letters)) refuse(at_, "{} not supported", what);
    }
    pass_over(line);
  }

  void pass_over(const Line& line) {
    draft_.warn(at_, fmt::format("{} is no statement; xppaut ignores it, and so does macrostep",
                                 in_quotes(line.text)));
  }

  void check_new(const std::string& name) {
    if (!can_be_declared(name)) refuse(at_, "{} is not a name", in_quotes(name));
    if (name == "t") refuse(at_, "'t' is the time; choose another name");
    if (file_.names.quantities.contains(name) || file_.names.functions.contains(name))
      refuse(at_, "{} is declared twice; XPPAUT ignores letter case", in_quotes(name));
    draft_.reserve(name);
  }

  void declare(Names::Kind kind, std::vector<Statement>& list, Statement statement) {
    check_new(statement.name);
    std::vector<std::string>& order = file_.names.in_order[kind];
    Names::Quantity& quantity = file_.names.quantities[statement.name] = {kind, order.size()};
    if (kind != Names::kState && statement.formula.kind == Tree::Kind::number)
      quantity.constant = statement.formula.number;
    order.push_back(statement.name);
    list.push_back(std::move(statement));
  }

  Statement numbered(const std::string& name, std::string_view value) const {
    Reading reading = read_number(name, value);
    return {name, {.number = reading.number}, at_, std::move(reading.caveat)};
  }

  Statement assignment(std::string_view text) const {
    const std::size_t equals = text.find('=');
    if (equals == text.npos) refuse(at_, "expected name=formula, not {}", in_quotes(trim(text)));
    return {without_blanks(text.substr(0, equals)), parse(text.substr(equals + 1)), at_};
  }

  void read_parameters(std::string_view list) {
    for (const Entry& entry : entries_of(list)) {
      if (!entry.has_value && (entry.is_in_comment || !is_name(entry.name))) continue;
      if (entry.is_in_comment && !is_name(entry.name)) continue;
      if (!can_be_declared(entry.name)) {
        draft_.warn(at_, fmt::format("{} is not a name, so its value has no effect, as in xppaut",
                                     in_quotes(entry.name)));
        continue;
      }
      Statement statement = numbered(entry.name, entry.has_value ? entry.value : "0");
      if (entry.is_in_comment)
        statement.caveat =
            fmt::format("xppaut has no comments within a line, and declares '{}'", entry.name);
      declare(Names::kParameter, file_.parameters, std::move(statement));
    }
  }

  void read_initial(std::string_view list) {
    for (const Entry& entry : entries_of(list)) {
      if (entry.is_in_comment) return;
      file_.initial[entry.name] = numbered(entry.name, entry.has_value ? entry.value : "0");
    }
  }

  // global 1 {v - 30} {v = c; u = u + d}, where the first braces are optional.
  void read_global(std::string_view text) {
    const std::string_view sign = text.substr(0, text.find_first_of(" \t{"));
    const std::string body = without_blanks(text.substr(sign.size()));
    const std::size_t close = body.rfind('}', body.find('#'));
    const std::size_t open = body.rfind('{', close);
    const std::optional<double> direction = parse_number(sign);
    if (close == std::string::npos || open == std::string::npos ||
        (direction != 1 && direction != 0 && direction != -1))
      refuse(at_, "expected a sign, a condition and assignments, as in global 1 v-30 {{v=c}}");
    std::string level = body.substr(0, open);
    if (level.starts_with('{') && level.ends_with('}')) level = level.substr(1, level.size() - 2);
    Global global{static_cast<int>(direction.value_or(0)), parse(level), {}, at_};
    for (const std::string& part : split(body.substr(open + 1, close - open - 1), ';')) {
      if (!part.empty()) global.assignments.push_back(assignment(part));
    }
    file_.globals.push_back(std::move(global));
  }

  void read_assignment(const Line& line) {
    const std::size_t equals = line.text.find('=');
    if (equals == std::string::npos) return pass_over(line);
    const std::string left = without_blanks(line.text.substr(0, equals));
    const std::string right = line.text.substr(equals + 1);
    const auto named = [&](std::size_t front, std::size_t back) {
      return Statement{left.substr(front, left.size() - front - back), parse(right), at_};
    };
    if (left == "0") refuse(at_, "algebraic equations are not supported");
    if (left.ends_with("(t+1)"))
      refuse(at_, "this is a map in discrete time, which is not supported");
    if (left.ends_with('\'')) return declare(Names::kState, file_.equations, named(0, 1));
    if (left.starts_with('d') && left.size() > 4 && left.rfind("/d") == left.size() - 3)
      return declare(Names::kState, file_.equations, named(1, 3));
    if (left.starts_with('!')) return declare(Names::kParameter, file_.parameters, named(1, 0));
    if (left.ends_with("(0)")) {
      // Only in an array does xppaut evaluate it.
      const std::string name = left.substr(0, left.size() - 3);
      file_.initial[name] = line.is_of_array ? named(0, 3) : numbered(name, without_blanks(right));
      return;
    }
    const std::size_t open = left.find('(');
    if (open == std::string::npos || !left.ends_with(')'))
      return declare(Names::kFixed, file_.fixed, named(0, 0));
    Statement function = named(0, left.size() - open);
    check_new(function.name);
    file_.names.functions[function.name] = {
        split(left.substr(open + 1, left.size() - open - 2), ','), std::move(function.formula)};
    file_.functions.push_back({function.name, {}, at_});
  }

  File file_;
  Draft& draft_;
  const std::vector<std::string>* odd_names_;
  Place at_;
};

}  // namespace

File read_statements(const std::vector<Line>& lines, const Place& source, Draft& draft) {
  Draft scratch(source);
  std::vector<std::string> odd_names;
  const File declarations = StatementReader(source, scratch, nullptr).read(lines);
  for (const auto& entry : declarations.names.quantities) {
    if (!is_name(entry.first)) odd_names.push_back(entry.first);
  }
  if (odd_names.size() > limits::kOddNames)
    refuse(source, "over the limit of {} names hold other than letters, digits and _",
           limits::kOddNames);
  return StatementReader(source, draft, &odd_names).read(lines);
}

}  // namespace macrostep::xpp
