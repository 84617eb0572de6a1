#include "formats/sbml/flatten.hpp"

#include <sbml/conversion/ConversionProperties.h>
#include <sbml/packages/comp/common/CompExtensionTypes.h>
#include <sbml/packages/comp/util/SBMLResolverRegistry.h>
#include <sbml/packages/comp/util/SBMLUri.h>

#include <deque>
#include <map>

#include "model/limits.hpp"
#include "util/files.hpp"
#include "util/text.hpp"

namespace macrostep::sbml {
namespace {

namespace fs = std::filesystem;

CompSBMLDocumentPlugin* comp_of(SBMLDocument& document) {
  return static_cast<CompSBMLDocumentPlugin*>(document.getPlugin("comp"));
}

// All the files of a model, read beforehand. Each `source` then holds a key to one of them, so that
// libSBML itself opens nothing.
class Parts {
 public:
  struct Part {
    SBMLDocument* document;
    Place source;
    fs::path file;  ///< from the directory of the first
  };

  Parts(SBMLDocument& document, const Place& source, const fs::path& file)
      : directory_(file.parent_path()), parts_{{&document, source, file.filename()}} {
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      parts_[i].document->setLocationURI(key_of(i));
      CompSBMLDocumentPlugin* comp = comp_of(*parts_[i].document);
      for (unsigned k = 0; comp != nullptr && k < comp->getNumExternalModelDefinitions(); ++k) {
        ExternalModelDefinition& external = *comp->getExternalModelDefinition(k);
        external.setSource(key_of(add(external, parts_[i])));
      }
    }
  }

  const Part* find(const std::string& key) const {
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      if (key == key_of(i)) return &parts_[i];
    }
    return nullptr;
  }

  /// Of the model with this id, or of the main one, once all its submodels are written out.
  std::size_t count_elements(const Part& part, const std::string& id, const Place& at,
                             std::size_t depth = 0) {
    if (depth > limits::kSubmodelDepth)
      refuse(at, "a submodel holds itself, or they nest deeper than the limit of {}",
             limits::kSubmodelDepth);
    CompSBMLDocumentPlugin* comp = comp_of(*part.document);
    if (const auto* external = comp != nullptr ? comp->getExternalModelDefinition(id) : nullptr)
      return count_elements(*find(external->getSource()), external->getModelRef(), at, depth + 1);
    ::Model* model = part.document->getModel();
    if (!id.empty() && id != model->getId())
      model = comp != nullptr ? comp->getModelDefinition(id) : nullptr;
    if (model == nullptr) refuse(at, "there is no model {}", in_quotes(id));
    if (const auto known = counts_.find(model); known != counts_.end()) return known->second;

    std::size_t count = 1 + std::unique_ptr<List>(model->getAllElements())->getSize();
    const auto* submodels = static_cast<const CompModelPlugin*>(model->getPlugin("comp"));
    for (unsigned i = 0; submodels != nullptr && i < submodels->getNumSubmodels(); ++i) {
      const Submodel& submodel = *submodels->getSubmodel(i);
      const Place own = place_of(submodel, part.source);
      count += count_elements(part, submodel.getModelRef(), own, depth + 1);
      if (count > limits::kSubmodelElements)
        refuse(own, "with its submodels the model is over the limit of {} elements",
               limits::kSubmodelElements);
    }
    return counts_[model] = count;
  }

  const Part& main() const { return parts_.front(); }
  std::vector<fs::path> other_files() const {
    std::vector<fs::path> files;
    for (std::size_t i = 1; i < parts_.size(); ++i) files.push_back(directory_ / parts_[i].file);
    return files;
  }

 private:
  static std::string key_of(std::size_t part) { return fmt::format("file:///part{}", part); }

  std::size_t add(const ExternalModelDefinition& external, const Part& from) {
    const Place at = place_of(external, from.source);
    std::string_view name = external.getSource();
    if (name.starts_with("file:")) name.remove_prefix(5);
    const fs::path file = (from.file.parent_path() / name).lexically_normal();
    if (name.empty() || name.find(':') != name.npos || file.is_absolute() ||
        *file.begin() == "..") {
      refuse(at, "{} is not read: a submodel's file must lie in the model's directory, or under it",
             in_quotes(external.getSource()));
    }
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      if (parts_[i].file == file) return i;
    }
    const fs::path path = directory_ / file;
    std::error_code error;
    if (!fs::is_regular_file(path, error))
      refuse(at, "there is no file {}", in_quotes(path.string()));
    const std::string text = read_text_file(path, limits::kSbmlBytes);
    if ((bytes_ += text.size()) > limits::kSbmlBytes || parts_.size() > limits::kSubmodelFiles) {
      refuse(at, "the submodels are over the limit of {} files or {} MiB", limits::kSubmodelFiles,
             limits::kSbmlBytes >> 20U);
    }
    owned_.push_back(parse(text, Place::named(path)));
    parts_.push_back({owned_.back().get(), Place::named(path), file});
    return parts_.size() - 1;
  }

  fs::path directory_;
  std::deque<Part> parts_;
  std::vector<Document> owned_;
  std::map<const ::Model*, std::size_t> counts_;
  std::size_t bytes_ = 0;
};

class PartResolver : public SBMLResolver {
 public:
  explicit PartResolver(const Parts& parts) : parts_(parts) {}

  SBMLResolver* clone() const override { return new PartResolver(parts_); }
  SBMLDocument* resolve(const std::string& uri, const std::string& /*base*/) const override {
    const Parts::Part* part = parts_.find(uri);
    return part == nullptr ? nullptr : part->document->clone();
  }
  SBMLUri* resolveUri(const std::string& uri, const std::string& /*base*/) const override {
    return new SBMLUri(uri);
  }

 private:
  const Parts& parts_;
};

// libSBML has one list of resolvers for the process, which a program may use for itself.
class SoleResolver {
 public:
  explicit SoleResolver(const SBMLResolver& resolver) {
    while (registry_.getNumResolvers() > 0) {
      others_.emplace_back(registry_.getResolverByIndex(0));
      registry_.removeResolver(0);
    }
    registry_.addResolver(&resolver);
  }
  SoleResolver(const SoleResolver&) = delete;
  SoleResolver& operator=(const SoleResolver&) = delete;
  ~SoleResolver() {
    registry_.removeResolver(0);
    for (const auto& other : others_) registry_.addResolver(other.get());
  }

 private:
  SBMLResolverRegistry& registry_ = SBMLResolverRegistry::getInstance();
  std::vector<std::unique_ptr<SBMLResolver>> others_;
};

}  // namespace

std::vector<fs::path> flatten(SBMLDocument& document, const Place& source, const fs::path& file) {
  if (comp_of(document) == nullptr) return {};
  Parts parts(document, source, file);
  parts.count_elements(parts.main(), "", source);

  const SoleResolver resolver{PartResolver(parts)};
  ConversionProperties properties;
  properties.addOption("flatten comp", true);
  properties.addOption("performValidation", false);
  const int result = document.convert(properties);
  check_log(document, source);
  if (result != LIBSBML_OPERATION_SUCCESS) refuse(source, "the submodels cannot be flattened");
  return parts.other_files();
}

}  // namespace macrostep::sbml
