#include "formats/sbml/document.hpp"

#include <sbml/SBMLReader.h>
#include <sbml/SBMLTypes.h>
#include <sbml/extension/SBMLDocumentPlugin.h>

#include <algorithm>

#include "formats/sbml/screen.hpp"
#include "util/text.hpp"

namespace macrostep::sbml {
namespace {

// Notes, annotations, units and drawings change no number.
bool is_harmless(const SBMLError& error) {
  const unsigned id = error.getErrorId();
  const auto is_within = [&](unsigned first, unsigned last) { return id >= first && id <= last; };
  return is_within(MissingAnnotationNamespace, MultipleAnnotations) ||
         is_within(NotesNotInXHTMLNamespace, OnlyOneNotesElementAllowed) ||
         is_within(InvalidSBOTermSyntax, InvalidMetaidSyntax) || id == InvalidUnitIdSyntax ||
         is_within(InvalidUnitDefId, AllowedAttributesOnUnit) || error.getPackage() == "fbc" ||
         id == EmptyListElement || id == EmptyListInReaction || id == EmptyListInKineticLaw ||
         id == AnnotationNotesNotAllowedLevel1 || error.getPackage() == "layout" ||
         error.getPackage() == "render" || error.getPackage() == "groups";
}

// libSBML quotes the specification at length, and puts what it found last.
std::string cause_of(const SBMLError& error) {
  const std::string& message = error.getMessage();
  const std::string_view text =
      trim(std::string_view(message).substr(0, message.find_last_not_of(" \n") + 1));
  std::string detail(trim(text.substr(text.rfind('\n') + 1)).substr(0, 300));
  std::replace_if(
      detail.begin(), detail.end(), [](unsigned char c) { return c < ' '; }, ' ');
  return detail.starts_with("Reference:") ? error.getShortMessage() : detail;
}

bool has_kinetics(const ::Model& model) {
  for (unsigned i = 0; i < model.getNumReactions(); ++i) {
    const KineticLaw* law = model.getReaction(i)->getKineticLaw();
    // Before the fbc package, a flux-balance model had a law that was only this name.
    if (law != nullptr && law->isSetMath() && law->getParameter("FLUX_VALUE") == nullptr)
      return true;
  }
  for (unsigned i = 0; i < model.getNumRules(); ++i) {
    if (model.getRule(i)->isRate()) return true;
  }
  return false;
}

void check_packages(SBMLDocument& document, const Place& source) {
  const ::Model& model = *document.getModel();
  const Place at = place_of(model, source);
  if (document.isPackageEnabled("qual"))
    refuse(at,
           "this is a qualitative model (the qual package), which has no differential equations");
  const Reaction* first = model.getReaction(0);
  const bool has_fluxes = first != nullptr && first->isSetKineticLaw() &&
                          first->getKineticLaw()->getParameter("FLUX_VALUE") != nullptr;
  if ((document.isPackageEnabled("fbc") || has_fluxes) && !has_kinetics(model))
    refuse(at, "this is a flux-balance model, which has no rate laws to integrate");
  for (int i = 0; i < document.getNumUnknownPackages(); ++i) {
    if (!document.getPackageRequired(document.getUnknownPackageURI(i))) continue;
    refuse(place_of(document, source), "the SBML package {} is not supported",
           in_quotes(document.getUnknownPackagePrefix(i)));
  }
}

}  // namespace

void check_log(const SBMLDocument& document, const Place& source) {
  for (unsigned i = 0; i < document.getNumErrors(); ++i) {
    const SBMLError& error = *document.getError(i);
    if ((!error.isError() && !error.isFatal()) || is_harmless(error)) continue;
    refuse({source.source, error.getLine(), 1}, "this is not valid SBML: {}", cause_of(error));
  }
}

Document parse(std::string_view text, const Place& source) {
  Document document(SBMLReader().readSBMLFromString(screened(text, source)));
  if (document->isSetModel()) check_packages(*document, source);
  check_log(*document, source);
  if (!document->isSetModel()) refuse(source, "the file has no SBML <model>");
  document->getErrorLog()->clearLog();
  return document;
}

}  // namespace macrostep::sbml
