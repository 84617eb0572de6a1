#include <fmt/format.h>

#include <cmath>
#include <sstream>

#include "tests/formats/models.hpp"

namespace macrostep::test {
namespace {

// MathML from a prefix form, such as "(times k (minus time 1))".
std::string math(std::string prefix) {
  for (std::size_t at = 0; (at = prefix.find_first_of("()", at)) != std::string::npos; at += 3)
    prefix.replace(at, 1, std::string(" ") + prefix[at] + " ");
  const auto symbol = [](const std::string& name) {
    return fmt::format("<csymbol definitionURL='http://www.sbml.org/sbml/symbols/{}'>s</csymbol>",
                       name);
  };
  std::istringstream words(prefix);
  std::string out = "<math xmlns='http://www.w3.org/1998/Math/MathML'>";
  for (std::string word, last; words >> word; last = word) {
    out += word == "("                                             ? "<apply>"
           : word == ")"                                           ? "</apply>"
           : word[0] == '<'                                        ? word
           : word == "time" || word == "rateOf" || word == "delay" ? symbol(word)
           : last == "("                                           ? "<" + word + "/>"
           : word.find_first_of("-0123456789") == 0                ? "<cn>" + word + "</cn>"
                                                                   : "<ci>" + word + "</ci>";
  }
  return out + "</math>";
}

std::string list(const std::string& of, const std::string& items) {
  return fmt::format("<listOf{0}>{1}</listOf{0}>", of, items);
}

std::string with_math(const std::string& tag, const std::string& attributes,
                      const std::string& prefix) {
  return fmt::format("<{0} {1}>{2}</{0}>", tag, attributes, math(prefix));
}

std::string parameter(const std::string& id, double value) {
  return fmt::format("<parameter id='{}' value='{}' constant='false'/>", id, value);
}

std::string species(const std::string& id, const std::string& attributes, bool is_amount = false,
                    bool is_boundary = false) {
  return fmt::format(
      "<species id='{}' compartment='cell' {} hasOnlySubstanceUnits='{}' boundaryCondition='{}' "
      "constant='false'/>",
      id, attributes, is_amount, is_boundary);
}

std::string event(const std::string& trigger, const std::string& target, const std::string& value,
                  const std::string& more = "", bool holds_before = true) {
  return "<event useValuesFromTriggerTime='true'>" +
         with_math("trigger", fmt::format("initialValue='{}' persistent='true'", holds_before),
                   trigger) +
         more +
         list("EventAssignments",
              with_math("eventAssignment", "variable='" + target + "'", value)) +
         "</event>";
}

// The model's contents start on line 2.
std::string level3(const std::string& contents, const std::string& attributes = "",
                   const std::string& after = "") {
  return fmt::format(
      "<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2' {}>"
      "<model id='main'>\n{}</model>{}</sbml>",
      attributes, contents, after);
}

const std::string kCell =
    list("Compartments", "<compartment id='cell' size='2' constant='false'/>");
const std::string kComp =
    "xmlns:comp='http://www.sbml.org/sbml/level3/version1/comp/version1' comp:required='true'";

// A + E -> n B, at the rate k*A*cell.
std::string decay(const std::string& attributes_of_b = "") {
  return kCell +
         list("Species", species("A", "initialAmount='6'") +
                             species("B", "initialConcentration='1' " + attributes_of_b, true) +
                             species("E", "initialConcentration='5'", false, true)) +
         list(
             "Reactions",
             "<reaction id='R' reversible='false'>" +
                 list("Reactants",
                      "<speciesReference species='A' stoichiometry='1' constant='true'/>"
                      "<speciesReference species='E' stoichiometry='1' constant='true'/>") +
                 list("Products",
                      "<speciesReference id='n' species='B' stoichiometry='3' constant='false'/>") +
                 "<kineticLaw>" + math("(times k A cell)") +
                 list("LocalParameters", "<localParameter id='k' value='1'/>") +
                 "</kineticLaw></reaction>");
}

std::string expect_sbml(const std::string& text, const Values& expected, Settings set = {}) {
  set.emplace_back("time.end=1");
  return expect_end(ModelFiles().write("model.xml", text), expected, set);
}

std::string refusal_of(const std::string& text) {
  return message_of([&] { Study::load(ModelFiles().write("model.xml", text), {{"time.end=1"}}); });
}

const double kLeft = std::exp(-1);

TEST(Sbml, AnIdMeansWhatItDoesInTheFormulas) {
  const std::string text = level3(decay("conversionFactor='t'") +
                                  list("Parameters", parameter("k", 99) + parameter("t", 10)));
  EXPECT_EQ(
      expect_sbml(
          text,
          {{"A", 3 * kLeft}, {"B", 2 + 180 * (1 - kLeft)}, {"E", 5}, {"R", 6 * kLeft}, {"t_", 10}}),
      "");
  expect_sbml(text, {{"A", 1.5 * kLeft * kLeft}, {"E", 7}}, {"R__k=2", "cell=4", "initial.E=7"});
  EXPECT_THAT(Study::parse(text, {{"time.end=1"}}).kept(), testing::ElementsAre("A", "B", "E"));
  EXPECT_THAT(message_of([&] { Study::parse(text); }), HasSubstr("--set time.end"));
}

TEST(Sbml, ACompartmentThatChangesKeepsItsAmounts) {
  const std::string text =
      level3(decay() + list("Parameters", parameter("slope", 0)) +
             list("Rules", with_math("rateRule", "variable='cell'", "2") +
                               with_math("assignmentRule", "variable='slope'", "(rateOf A)")));
  expect_sbml(text, {{"A", 1.5 * kLeft}, {"E", 2.5}, {"slope", -2.25 * kLeft}});
  expect_sbml(text, {{"A", 4 * kLeft}, {"E", 0.5}}, {"A=8", "E=1"});
  const Solved swept =
      solve(Study::parse(text, {{"time.end=1", "keep=['A']", "ensemble.vary.A=[2, 4]"}}),
            {.backend = Backend::reference});
  EXPECT_NEAR(swept.end(1), 2 * kLeft, 1e-4);
  expect_sbml(level3(decay() + list("Events", event("(gt time 0.5)", "cell", "8"))),
              {{"A", 0.75 * kLeft}, {"E", 1.25}});
}

TEST(Sbml, AStoichiometryMayVary) {
  expect_sbml(
      level3(decay() + list("Rules", with_math("assignmentRule", "variable='n'", "(exp time)"))),
      {{"B", 8}});
}

TEST(Sbml, AnInitialAssignmentFollowsWhatIsSetButNoEvent) {
  const std::string text = level3(
      decay() +
      list("Parameters",
           parameter("p", 1) +
               "<parameter id='q' constant='true'/><parameter id='idle' constant='true'/>") +
      list("InitialAssignments", with_math("initialAssignment", "symbol='q'", "(plus A p time)")) +
      list("Events", event("(gt time 0.5)", "p", "50")));
  expect_sbml(text, {{"p", 50}, {"q", 4}});
  expect_sbml(text, {{"q", 30}}, {"A=10", "p=20"});
}

TEST(Sbml, EventsKeepItsRulesForTheStartAndForOneInstant) {
  expect_sbml(
      level3(list("Parameters",
                  parameter("a", 1) + parameter("b", 2) + parameter("c", 0) + parameter("d", 0)) +
             list("Events", event("(gt time 0.5)", "a", "b", with_math("delay", "", "0")) +
                                event("(gt time 0.5)", "b", "a") + event("(geq time 0)", "c", "1") +
                                event("(geq time 0)", "d", "1", "", false))),
      {{"a", 2}, {"b", 1}, {"c", 0}, {"d", 1}});
}

TEST(Sbml, AStrictTriggerIsFalseAtItsTime) {
  expect_sbml(
      level3(list("Parameters", parameter("a", 0) + parameter("b", 0) + parameter("c", 0)) +
             list("Events", event("(gt time 1)", "a", "1") + event("(geq time 1)", "b", "1") +
                                event("(eq time 0.5)", "c", "time"))),
      {{"a", 0}, {"b", 1}, {"c", 0.5}});
}

// It starts on an edge of the ceiling, and moves away from the next.
TEST(Sbml, ARateMayStartOnAStep) {
  expect_sbml(
      level3(list("Parameters", parameter("x", 4)) +
             list("Rules", with_math("rateRule", "variable='x'", "(times -0.1 (ceiling x))"))),
      {{"x", 3.6}});
}

TEST(Sbml, HasAllOfMathMl) {
  std::string parameters = parameter("x", 0.5) + parameter("pi", 3);
  std::string rules;
  Values expected;
  for (const auto& [formula, value] : Values{
           {"(sec x)", 1 / std::cos(0.5)},
           {"(coth x)", 1 / std::tanh(0.5)},
           {"(arccot x)", std::atan(2)},
           {"(arcsinh -1e8)", std::asinh(-1e8)},
           {"(arccsch x)", std::asinh(2)},
           {"(arcsech x)", std::acosh(2)},
           {"(arctanh x)", std::atanh(0.5)},
           {"(minus (factorial 15) 1307674368000)", 0},
           {"(factorial 0)", 1},
           {"(quotient -7 2)", -3},
           {"(rem -7 2)", -1},
           {"(root <degree> 3 </degree> 27)", 3},
           {"(log <logbase> 2 </logbase> 32)", 5},
           {"(log 1000)", 3},
           {"(power (power -2 2) (minus 1))", 0.25},
           {"(divide 1 (times 2 (minus 3 (minus 2 1))))", 0.25},
           {"(max 1 7 x)", 7},
           {"(plus (times) (plus) (and) (or))", 2},
           {"(lt 1 2 2)", 0},
           {"(xor <true/> 5 (gt x 0))", 1},
           {"(implies (lt x 0) <false/>)", 1},
           {"(minus <pi/> pi)", std::acos(-1) - 3},
           {"(delay x 0)", 0.5},
           {"(<ci>min</ci> 3 4)", -1},
           {"<piecewise><piece> 1 (lt x 0) </piece><otherwise> 2 </otherwise></piecewise>", 2}}) {
    const std::string id = "q" + std::to_string(expected.size());
    parameters += parameter(id, 0);
    rules += with_math("assignmentRule", "variable='" + id + "'", formula);
    expected[id] = value;
  }
  const std::string function =
      with_math("functionDefinition", "id='min'",
                "<lambda><bvar> x </bvar><bvar> t </bvar> (minus x t) </lambda>");
  expect_sbml(level3(list("FunctionDefinitions", function) + list("Parameters", parameters) +
                     list("Rules", rules)),
              expected);
}

TEST(Sbml, ReadsLevel1) {
  expect_sbml(R"xml(<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model>
      <listOfCompartments><compartment name="c"/></listOfCompartments>
      <listOfSpecies><species name="S" compartment="c" initialAmount="1"/></listOfSpecies>
      <listOfReactions><reaction name="R">
        <listOfReactants><speciesReference species="S" stoichiometry="1" denominator="2"/></listOfReactants>
        <kineticLaw formula="log(exp(2))*S"/>
      </reaction></listOfReactions></model></sbml>)xml",
              {{"S", kLeft}});
}

std::string holding(const std::string& source) {
  return level3(
      "<comp:listOfSubmodels><comp:submodel comp:id='sub' "
      "comp:modelRef='part'/></comp:listOfSubmodels>",
      kComp,
      "<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id='part' "
      "comp:source='" +
          source + "' comp:modelRef='main'/></comp:listOfExternalModelDefinitions>");
}

TEST(Sbml, FlattensSubmodelsFromItsOwnDirectoryAlone) {
  const ModelFiles files;
  const std::filesystem::path part = files.write("models/parts/decay.xml", level3(decay()));
  expect_end(files.write("models/whole.xml", holding("parts/decay.xml")), {{"sub__A", 3 * kLeft}},
             {"time.end=1"});
  for (const std::string& source : {std::string("../parts/decay.xml"), part.string(),
                                    std::string("http://localhost/decay.xml")}) {
    EXPECT_THAT(
        message_of([&] { convert(files.write("models/other/whole.xml", holding(source))); }),
        HasSubstr("is not read"));
  }
  EXPECT_THAT(refusal_of(holding("model.xml")), HasSubstr("holds itself"));
}

TEST(Sbml, RefusesByNameAndLine) {
  const std::string p = list("Parameters", parameter("p", 1));
  const auto rule = [&](const std::string& formula) {
    return p + list("Rules", with_math("rateRule", "variable='p'", formula));
  };
  const std::string ranked = event("(gt time 1)", "p", "1", with_math("priority", "", "1"));
  const std::string with_priorities = p + list("Events", ranked + ranked);
  std::string deep;
  for (int i = 0; i < 2000; ++i) deep += "<apply><minus/>";
  std::string wide = "(plus";
  for (int i = 0; i < 10'001; ++i) wide += " p";
  for (const auto& [contents, cause] : std::vector<std::pair<std::string, std::string>>{
           {p + list("Rules", with_math("algebraicRule", "", "p")), "algebraic rules"},
           {rule("(delay p 1)"), "delay()"},
           {rule("pp"), "unknown id 'pp'"},
           {rule("(<ci>f</ci> 1)"), "unknown function 'f'"},
           {p + list("Events", event("(gt time 1)", "p", "1", with_math("delay", "", "1"))),
            "with a delay"},
           {with_priorities, "priority"},
           {list("Parameters", parameter("p", 1) + parameter("p", 2)), "used on line 2"},
           {list("Parameters", "<parameter id='p' constant='false'/>") +
                list("Rules", with_math("rateRule", "variable='p'", "1")),
            "'p' has no value"},
           {p + list("Rules", with_math("ratRule", "variable='p'", "1")), "not valid SBML"},
           {list("Parameters", parameter("p\"); exit(", 1)), "not valid SBML"},
           {"<listOfParameters>", "not valid SBML"},
           {rule(deep), "limit"},
           {rule(wide + ")"), "limit"}}) {
    EXPECT_THAT(refusal_of(level3(contents)),
                testing::AllOf(HasSubstr("model.xml:2:1: "), HasSubstr(cause)));
  }
  const auto package = [](const std::string& name, bool is_required) {
    return level3(
        "",
        fmt::format(
            "xmlns:{0}='http://www.sbml.org/sbml/level3/version1/{0}/version1' {0}:required='{1}'",
            name, is_required));
  };
  EXPECT_THAT(refusal_of(package("fbc", false)), HasSubstr("flux-balance"));
  EXPECT_THAT(refusal_of(package("qual", true)), HasSubstr("qualitative"));
  EXPECT_THAT(refusal_of(package("distrib", true)), HasSubstr("'distrib' is not supported"));
  EXPECT_THAT(
      refusal_of("<!DOCTYPE sbml [<!ENTITY e SYSTEM 'model.xml'>]>" + level3("<notes>&e;</notes>")),
      HasSubstr("DOCTYPE"));
}

}  // namespace
}  // namespace macrostep::test
