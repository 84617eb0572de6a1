#include "formats/import.hpp"

#include <cmath>

#include "formats/document.hpp"
#include "formats/merge.hpp"
#include "formats/overrides.hpp"
#include "formats/sbml_module.hpp"
#include "formats/xpp/reader.hpp"
#include "model/limits.hpp"
#include "util/files.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

// Notepad adds ".txt".
std::string extension_of(const std::filesystem::path& file) {
  const std::string last = lower_case(file.extension().string());
  return last == ".txt" ? lower_case(file.stem().extension().string()) : last;
}

bool is_named_sbml(const std::filesystem::path& file) {
  return extension_of(file) == ".xml" || extension_of(file) == ".sbml";
}

std::optional<Draft> import_model(std::string_view text, const Place& place,
                                  const std::filesystem::path& file) {
  if (extension_of(file) == ".dif")
    refuse(place, "a .dif file is a map in discrete time, which is not supported");
  if (extension_of(file) == ".ode") return xpp::read(text, place);
  const std::size_t first = text.find_first_not_of(" \t\n");
  const bool is_markup = first != text.npos && text[first] == '<';
  if (is_markup || (is_named_sbml(file) && first == text.npos)) return read_sbml(text, place, file);
  return std::nullopt;
}

Draft import_named(const Value& entry, Source& source) {
  const std::filesystem::path file = source.files.front().parent_path() / entry.as_text();
  source.files.push_back(file);
  std::string text;
  try {
    text = read_source_file(file);
  } catch (const InputError& error) {
    refuse(entry.place, "{}", error.what());
  }
  std::optional<Draft> model = import_model(text, Place::named(file), file);
  if (!model) refuse(entry.place, "{} is neither SBML nor a .ode file", in_quotes(entry.text));
  return std::move(*model);
}

void collect_caveats(const Value& value, std::vector<std::string>& warnings) {
  if (!value.caveat.empty() && std::isnan(value.number)) refuse(value.place, "{}", value.caveat);
  if (!value.caveat.empty()) warnings.push_back(value.place.text() + ": " + value.caveat);
  for (const Value& item : value.items) collect_caveats(item, warnings);
}

}  // namespace

std::string read_source_file(const std::filesystem::path& file) {
  return read_text_file(file, is_named_sbml(file) ? limits::kSbmlBytes : limits::kStudyBytes);
}

Source read_source(std::string_view text, const Place& place, const std::filesystem::path& file,
                   const std::vector<std::string>& changes) {
  Source source{.files = {file}};
  std::optional<Draft> model = import_model(text, place, file);
  if (!model) {
    source.document = parse_document(text, place);
    if (const Value* entry = source.document.find("model")) model = import_named(*entry, source);
  }
  if (model) {
    source.is_imported = true;
    source.files.insert(source.files.end(), model->files.begin(), model->files.end());
    source.warnings = std::move(model->warnings);
    source.document = merge(std::move(model->document), std::move(source.document));
  }
  for (const std::string& change : changes) {
    if (auto variable = apply_override(source.document, change)) source.pinned.push_back(*variable);
  }
  if (model) reconcile(source.document, source.warnings);
  collect_caveats(source.document, source.warnings);
  return source;
}

}  // namespace macrostep
