#include <fmt/format.h>

#include <cmath>

#include "reference/system.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

constexpr const char* kBase = R"([parameters]
k = 2
half = "k/2"
[equations]
z = "-k*z + gain"
a = "-a"
[definitions]
gain = "offset + t"
offset = "half*z"
[initial]
z = "a + 1"
a = "half"
[time]
start = 1
end = 2
)";

std::string edited(const std::string& from, const std::string& to) {
  std::string text = kBase;
  return text.replace(text.find(from), from.size(), to);
}

std::string refusal(const std::string& text, const Settings& set = {}) {
  return message_of([&] { parse(text, set); });
}

// The initial values, and then the slopes there.
std::vector<double> start_of(const Study& study, std::uint64_t member = 0) {
  System system(study.problem().model);
  system.set_member(study.problem().ensemble.member(member));
  std::vector<double> values = system.initial();
  values.resize(2 * system.size());
  system.slope(study.problem().start, values.data(), values.data() + system.size());
  return values;
}

TEST(Study, KeepsFileOrderAndResolvesNamesInAnyOrder) {
  const Study study = parse(kBase);
  EXPECT_EQ(study.states(), (std::vector<std::string>{"z", "a"}));
  EXPECT_EQ(start_of(study), (std::vector<double>{2, 1, -1, -1}));
  EXPECT_EQ(study.times(), std::vector<double>{2});
}

TEST(Study, WhatIsDefinedFromAVariedValueFollowsIt) {
  EXPECT_EQ(start_of(parse(kBase, {"ensemble.vary.k=[2, 4]"}), 1),
            (std::vector<double>{3, 2, -5, -2}));
  const Study by_state = parse(std::string(kBase) + "[ensemble.vary]\ninitial.a = [5]");
  EXPECT_EQ(by_state.varied(), std::vector<std::string>{"initial.a"});
  EXPECT_EQ(start_of(by_state)[0], 6);
}

TEST(Study, InitialValuesSeeDefinitionsAtTheStart) {
  EXPECT_EQ(start_of(parse(kBase, {"z=3", "initial.a=gain"}))[1], 4);
}

TEST(Study, NamesMayBeGreekOrKeywordsOrHideConstants) {
  const Study study = parse(
      "[parameters]\nε = 2\npi = 3\nclass = 5\n[equations]\nint = 'ε*pi*class'\n[initial]\nint = "
      "0\n[time]\nend = 1");
  EXPECT_EQ(start_of(study)[1], 30);
}

TEST(Study, AnExpressionMayContinueOverLines) {
  EXPECT_EQ(start_of(parse(edited("\"-a\"", "\"\"\"\n-a \\\n  ·3\"\"\"")))[3], -3);
}

TEST(Study, KeywordsIgnoreCaseAndNumbersMayBeStrings) {
  const Study study = parse(
      edited("[time]\nstart = 1\nend = 2",
             "[Time]\nSTART = '1'\nEnd = '2*k'\nSave = \"4\"\n[METHOD]\nName = 'Adaptive_PI'"));
  EXPECT_EQ(study.times(), (std::vector<double>{1, 2, 3, 4}));
  EXPECT_EQ(study.problem().method.scheme, Scheme::adaptive_pi);
}

TEST(Study, GivesTheSameInAnyEncoding) {
  const std::u16string wide =
      u"[equations]\r\nµ =\u00A0“−2·µ”\r\n[initial]\r\nµ = −1\r\n[time]\r\nend = 1";
  std::string little;
  std::string big;
  for (const char16_t c : wide) {
    little += {static_cast<char>(c & 0xFFU), static_cast<char>(c >> 8U)};
    big += {static_cast<char>(c >> 8U), static_cast<char>(c & 0xFFU)};
  }
  for (const std::string& bytes :
       {"\xFF\xFE" + little, "\xFE\xFF" + big, little, big,
        std::string("\xEF\xBB\xBF[equations]\rµ = '-2*µ'\r[initial]\rµ = -1\r[time]\rend = 1"),
        std::string("[equations]\n\xB5 = \x93\x96"
                    "2\xB7\xB5\x94\n[initial]\n\xB5 = -1\n[time]\nend = 1")}) {
    const Study study = parse(bytes);
    EXPECT_EQ(study.states()[0], "µ");
    EXPECT_EQ(start_of(study), (std::vector<double>{-1, 2}));
  }
}

TEST(Study, ErrorsNameThePlaceAndTheCause) {
  EXPECT_THAT(refusal(edited("-k*z + gain", "-k*z + * gain")),
              HasSubstr("<study>:5:13: equations.z: expected a number"));
  EXPECT_THAT(refusal(edited("+ gain", "+ gian")),
              HasSubstr(":5:13: equations.z: unknown name 'gian'; did you mean 'gain'?"));
  EXPECT_THAT(refusal(edited("\"-a\"", "\"\"\"\n-a\n + b\"\"\"")),
              HasSubstr(":8:4: equations.a: unknown name 'b'"));
  EXPECT_THAT(refusal(edited("k = 2", "k = 2\nε = 'µ'")),
              HasSubstr(":3:6: parameters.ε: unknown name 'µ'"));
  EXPECT_THAT(refusal("[[["), HasSubstr("<study>:1:3:"));
  EXPECT_THAT(refusal(edited("start", "strat")),
              HasSubstr(":14:1: unknown key 'strat' in [time]; did you mean 'start'?"));
  EXPECT_THAT(refusal(edited("a = \"half\"\n", "")),
              HasSubstr(":6:1: the initial value of 'a' is missing"));
  EXPECT_THAT(refusal(edited("half*z", "gain")),
              HasSubstr(":8:8: circular definition: gain -> offset -> gain"));
  EXPECT_THAT(refusal(edited("a = \"half\"", "a = \"z\"")),
              HasSubstr("circular definition: z -> a -> z"));
  EXPECT_THAT(refusal(edited("\"k/2\"", "k/2")),
              testing::AllOf(HasSubstr(":3:"), HasSubstr("go in quotes")));
  EXPECT_THAT(refusal(edited("k/2", "z")),
              HasSubstr(":3:8: parameters.half may use parameters only"));
  EXPECT_THAT(refusal(edited("end = 2", "end = 0")),
              HasSubstr("damped fast modes cannot be run backwards"));
}

TEST(Study, RefusesWhatCannotBeMeant) {
  const std::string hmm = "method={name='seamless-hmm', micro_dt=1, micro_steps=1, macro_dt=1}";
  for (const auto& [set, cause] : std::vector<std::pair<Settings, std::string>>{
           {{hmm, "method.weights=[0.5, 0.6]"}, "must sum to 1"},
           {{hmm, "method.weights=[1]"}, "2 numbers"},
           {{hmm, "method.name=hmm"}, "needs the fast states"},
           {{hmm, "method.macro_dt=-1"}, "above 0"},
           {{"method.name=pi"}, "method.micro_dt is missing"},
           {{"method.name=rosenbrok"}, "did you mean 'rosenbrock'"},
           {{"method.rtol=0"}, "at least"},
           {{"method.atol.q=1"}, "not a state"},
           {{"fast=['k']"}, "not a state"},
           {{"time.save=[1.5, 1.2]"}, "must ascend"},
           {{"time.save=[3]"}, "outside"},
           {{"time.save=0.5"}, "whole number"},
           {{"k=nan"}, "not a finite number"},
           {{"k=1/0"}, "not a finite number"},
           {{"kk=1"}, "did you mean 'k'"},
           {{"k"}, "KEY=VALUE"},
           {{"parameters.t=1"}, "is the time"},
           {{"parameters.z=1"}, "already declared"},
           {{"equations.status=1"}, "column of the results"},
           {{"ensemble.vary.gain=[1]"}, "cannot vary"},
           {{"ensemble.vary.k=[]"}, "empty list"},
           {{"ensemble.vary.k={from=0, to=1, points=3, log=true}"}, "cross 0"},
           {{"ensemble.vary.k={uniform=[2, 1]}"}, "low is above high"},
           {{"ensemble.vary.k=[1, 2]", "time.end=5*half"}, "same for all members"}}) {
    EXPECT_THAT(refusal(kBase, set), HasSubstr(cause)) << set.back();
  }
}

TEST(Study, RefusesWhatIsPastALimit) {
  const std::string vast = "{from=0, to=1, points=1e9}";
  for (const Settings& set : std::vector<Settings>{
           {"time.save=1000001"},
           {"ensemble.vary.k=" + vast, "ensemble.vary.z=" + vast, "ensemble.vary.a=" + vast},
           {"method.max_steps=1e18"},
           small_pi_steps({"method.micro_steps=1e7"}),
           small_pi_steps({"time.end=1e300"})}) {
    EXPECT_THAT(refusal(kBase, set), HasSubstr("over the limit")) << set.back();
  }
  std::string states = "[equations]\n";
  for (int i = 0; i <= 20000; ++i) states += fmt::format("y{} = 0\n", i);
  EXPECT_THAT(refusal(states), HasSubstr("over the limit of 20000 states"));
  EXPECT_THAT(refusal(std::string((16 << 20) + 1, ' ')), HasSubstr("limit of 16 MiB"));
  EXPECT_THAT(refusal("a = [" + std::string(2'000'000, ',')), HasSubstr("limit of 1200000 values"));
  std::string key = "a";
  for (int i = 0; i < 100'000; ++i) key += ".a";
  EXPECT_THAT(refusal(key + " = 1"), HasSubstr("nests deeper"));
}

TEST(Study, DefinitionsThatDoubleStayLinear) {
  std::string text = "equations.y = 'd60'\ninitial.y = 1\ntime.end = 1\n[definitions]\nd0 = 'y'\n";
  for (int i = 1; i <= 60; ++i) text += fmt::format("d{0} = 'd{1} + d{1}'\n", i, i - 1);
  const Study study = parse(text);
  EXPECT_LT(study.problem().model.graph.size(), 200U);
  EXPECT_EQ(start_of(study)[1], std::ldexp(1, 60));
}

TEST(Study, SettingAVariedParameterPinsIt) {
  const Study study =
      parse(std::string(kBase) + "[ensemble.vary]\nk = [1, 2, 3]\na = [1, 2]", {"k=4"});
  EXPECT_EQ(study.members(), 2U);
  EXPECT_EQ(study.varied(), std::vector<std::string>{"initial.a"});
}

TEST(Study, TheStudyAsRunReadsBackTheSame) {
  const Study study =
      parse(kBase, {"k=3", "ensemble.vary.a={from=1, to=2, points=3}", "parameters.ε=0.1"});
  std::string text;
  for (const std::string& line : study.problem().lines) text += line + "\n";
  EXPECT_EQ(start_of(parse(text), 1), start_of(study, 1));
}

}  // namespace
}  // namespace macrostep::test
