// Where a value has no closed form, it is what xppaut 6.11 gives.
#include <cmath>

#include "tests/formats/models.hpp"

namespace macrostep::test {
namespace {

std::string expect_ode(const std::string& text, const Values& expected, const Settings& set = {}) {
  return expect_end(ModelFiles().write("model.ode", text), expected, set);
}

Study load_ode(const std::string& text, const Settings& set = {}) {
  return Study::load(ModelFiles().write("model.ode", text), {set});
}

TEST(Xpp, HasEveryKindOfLine) {
  const std::string text = R"(# a comment
% another
" and a third
P a=2 B=3, unset
params status=1
NUM c=+.5
!twice=2*a
ini y=4
Z(0)=-1
round(a, t)=a*t + \
    b
one(x)=1
dX/dt = twice*one(x)
y' = -c*y
z'=later
later = round(1, 2) + unset
aux a=10*a
aux P.E.=x^2
aux z=-z
bdry x-1
set other {a=7}
@ total=2, xlo=0
done
x'=junk)";
  const Values expected{{"x", 8},  {"y", 4 / std::exp(1)}, {"z", 9},      {"z_", -9},
                        {"a", 20}, {"p_e_", 64},           {"status_", 1}};
  EXPECT_EQ(expect_ode(text, expected), "");
  expect_ode(text, {{"x", 20}, {"y", 1 / std::exp(1)}}, {"a=5", "y=1"});
  EXPECT_THAT(load_ode(text).kept(), testing::ElementsAre("x", "y", "z", "a", "p_e_", "z_"));
}

TEST(Xpp, GroupsOperatorsAsXppautDoes) {
  std::string text = "x'=0\n";
  Values expected;
  for (const auto& [formula, value] : Values{{"2^3^2", 64},
                                             {"2**3*2", 16},
                                             {"3-2>0", 2},
                                             {"-2^2", -4},
                                             {"-1<0", 0},
                                             {"1<2^0", 1},
                                             {"2&3*4", 4},
                                             {"1|0-1", 0},
                                             {"not(0)+1", 2},
                                             {"8/4/2", 1},
                                             {"heav(0)", 1},
                                             {"mod(-1,3)", 2},
                                             {"mod(7,-3)", 1},
                                             {"flr(-.5)", -1},
                                             {"1 0", 10},
                                             {"2-(3-4)", 3},
                                             {"2*-3", -6},
                                             {"log(exp(2))", 2},
                                             {"sign(0)", 0},
                                             {"erfc(0)", 1},
                                             {"if(0)then(1)else(2)^2", 4},
                                             {"sum(1,3)of(i'^2)+1", 15}}) {
    const std::string name = "q" + std::to_string(expected.size());
    text.append("aux ").append(name).append("=").append(formula).append("\n");
    expected[name] = value;
  }
  expect_ode(text, expected);
}

TEST(Xpp, KnowsANameWithOperatorsInIt) {
  expect_ode("par k=5,k-1=2,2k=3 [mV]\ndca++/dt=k-1*2k+k-2\n@ total=1", {{"ca__", 9}, {"k_1", 2}});
}

TEST(Xpp, WritesOutArraysSumsAndShifts) {
  const std::string text = R"(number n=3
x0'=1
x[1..3]'=x[j-1]
x[1..3](0)=0*[j]
p w[1..3]=[j*2]
%[1..2]
u[j]'=[j]
v[j]'=u[j]
%
nth(k)=shift(x0,k)
aux weighted=sum(1,n)of(shift(w1,i'-1)*nth(i'))
aux third=shift(u1,2)
@ total=1)";
  expect_ode(text, {{"x3", 1.0 / 24}, {"v2", 1}, {"weighted", 1 + 4.0 / 6 + 0.25}, {"third", 2}});
  EXPECT_THAT(message_of([&] { load_ode(text, {"n=2"}); }), HasSubstr("not a parameter"));
}

TEST(Xpp, FiresGlobalsInSequence) {
  expect_ode(R"(x'=1
y'=0
par k=0,begun=0,never=0
f(u)=y+u
old=y
!derived=2*k
global 1 {x-1.5} {y=5; k=f(y)+old; x=0}
global 1 t {never=1}
global -1 -t {never=1}
global 0 t {begun=begun+1}
@ total=2)",
             {{"x", 0.5}, {"derived", 20}, {"never", 0}, {"begun", 1}});
}

TEST(Xpp, TakesItsSavedTimesFromTheOptions) {
  using testing::DoubleEq;
  EXPECT_EQ(load_ode("x'=1").times().size(), 401U);
  EXPECT_THAT(load_ode("x'=1\n@ total=9\n@ TOTAL=1 dt=.1,dtmax=5,nout=3,trans=.45,t0=.1").times(),
              testing::ElementsAre(DoubleEq(0.7), DoubleEq(1)));
  EXPECT_EQ(load_ode("x'=1", {"time.end=1"}).times().size(), 21U);
  EXPECT_THAT(convert(ModelFiles().write("long.ode", "x'=1\n@ total=1e5")).warnings,
              testing::ElementsAre(HasSubstr("one every 0.5")));
}

TEST(Xpp, WarnsWhereXppautDoesWhatNoAuthorMeant) {
  const std::string text = "par a=2*3\ninit x=a\n@total=3\nx'=f\nf=g\ng=a*t";
  const std::string warnings = expect_ode(text, {{"x", 400}});
  for (const char* warning : {":1:1: xppaut reads 'a=2*3' as 2", ":2:1: xppaut reads 'x=a' as 0",
                              ":3:1: xppaut ignores 'total'", ":5:1: 'g' is used before its line"})
    EXPECT_THAT(warnings, HasSubstr(warning));
  EXPECT_THAT(expect_ode(text, {{"x", 1200}}, {"a=6"}), testing::Not(HasSubstr("2*3")));
}

TEST(Xpp, RefusesByNameAndLine) {
  const std::string name(200, 'a');
  const std::string vast_sum = "y'=sum(0,9999)of(sum(0,9999)of(" + name + "))\npar " + name;
  for (const auto& [line, cause] : std::vector<std::pair<std::string, std::string>>{
           {"y(t+1)=y", "discrete time"},
           {"@ meth=discrete", "discrete time"},
           {"@method = Disc", "discrete time"},
           {"y'=delay(x,1)", "delay"},
           {"table h h.tab", "tables"},
           {"markov z 2", "Markov"},
           {"y(t)=1+int{exp(-t)#y}", "Volterra"},
           {"wiener w", "noise"},
           {"y'=ran(1)", "noise"},
           {"0=x-1", "algebraic"},
           {"#include more.ode", "#include"},
           {"@ fold=x", "torus"},
           {"@ dt=-.1", "backwards"},
           {"global 0 x-1 {x=0}", "sign 0"},
           {"global 1 x {q=0}", "not 'q'"},
           {"y'=besselj(0,x)", "'besselj'"},
           {"y'=xx", "unknown name 'xx'"},
           {"y'=(1", "needs ')'"},
           {"par big=1e999", "not a finite number"},
           {"par X=1", "declared twice"},
           {"init y=1", "no equation"},
           {"y'=sum(0,x)of(1)", "constant"},
           {"y'=shift(x,2)", "outside"},
           {"y[1..999999999]'=1", "limit"},
           {vast_sum, "limit"},
           {"y'=" + std::string(100'000, '('), "limit"}}) {
    const std::string message = message_of([&, &second = line] { load_ode("x'=1\n" + second); });
    EXPECT_THAT(message, testing::AllOf(HasSubstr("model.ode:2:1: "), HasSubstr(cause)));
  }
}

}  // namespace
}  // namespace macrostep::test
