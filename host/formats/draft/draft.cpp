#include "formats/draft/draft.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>

#include "expr/built_in.hpp"
#include "expr/lexer.hpp"
#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

constexpr std::size_t kMostWarnings = 20;

bool is_reserved(const std::string& name) {
  return name == "t" || name == "member" || name == "status";
}

std::string as_name(std::string id) {
  std::replace_if(
      id.begin(), id.end(), [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
  return is_name(id) ? id : "_" + id;
}

}  // namespace

void check_length(std::size_t bytes, const Place& at) {
  if (bytes <= limits::kStudyBytes) return;
  refuse(at, "written out, the model is over the limit of {} MiB", limits::kStudyBytes >> 20U);
}

Draft::Draft(const Place& source) : document{.key_place = source, .place = source} {
  // In the order that a reader of the study expects.
  for (const char* table : {"parameters", "definitions", "equations", "initial", "outputs"})
    entry_at({table}, source);
}

std::string Draft::name_of(const std::string& id) {
  if (!is_reserved(id) && is_name(id)) return id;
  if (!renamed_.contains(id)) renamed_[id] = fresh_name(as_name(id));
  return renamed_[id];
}

std::string Draft::function_name_of(const std::string& id) {
  const bool is_word = equal_ignoring_case(id, "not") || id == "initial";
  if (!is_word && !find_built_in(id)) return name_of(id);
  if (!renamed_.contains(id)) renamed_[id] = fresh_name(id + "_");
  return renamed_[id];
}

std::string Draft::fresh_name(std::string wanted) {
  for (std::size_t count = 1; is_reserved(wanted) || !taken_.insert(wanted).second; ++count)
    wanted += count < 3 ? "_" : std::to_string(taken_.size());
  return wanted;
}

Value& Draft::entry_at(const Path& path, const Place& at) {
  Value* entry = &document;
  Path walked;
  for (const std::string& key : path) {
    walked.push_back(key);
    const auto [position, is_new] = positions_.try_emplace(walked, entry->items.size());
    if (is_new) {
      entry->items.push_back({.key = key,
                              .path = fmt::format("{}", fmt::join(walked, ".")),
                              .key_place = at,
                              .place = at,
                              .is_translated = true});
    }
    entry = &entry->items[position->second];
    if (!is_new && walked == path) {
      refuse(at, "{} is given twice; see also {}", in_quotes(key), entry->place.text());
    }
  }
  if (positions_.size() > limits::kValues)
    refuse(at, "the model is over the limit of {} values", limits::kValues);
  return *entry;
}

Value& Draft::put(const Path& path, double number, const Place& at) {
  Value& entry = entry_at(path, at);
  entry.kind = Value::Kind::number;
  entry.number = number;
  return entry;
}

Value& Draft::put(const Path& path, const Infix& expression, const Place& at) {
  if (const std::optional<double> number = parse_number(expression.text))
    return put(path, *number, at);
  check_length(bytes_ += expression.text.size(), at);
  Value& entry = entry_at(path, at);
  entry.kind = Value::Kind::text;
  entry.text = expression.text;
  return entry;
}

void Draft::put_flag(const Path& path, bool flag, const Place& at) {
  put(path, flag ? 1 : 0, at).kind = Value::Kind::boolean;
}

void Draft::put_function(const std::string& name, const std::vector<Infix>& arguments,
                         const Infix& body, const Place& at) {
  put({"definitions", arguments.empty() ? name : Infix::call(name, arguments).text}, body, at);
}

void Draft::warn(const Place& at, std::string_view text) {
  const std::string warning = fmt::format("{}: {}", at.text(), text);
  if (warnings.size() < kMostWarnings && (warnings.empty() || warnings.back() != warning))
    warnings.push_back(warning);
}

}  // namespace macrostep
