#include <fmt/format.h>

#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

constexpr const char* kChain = R"toml([parameters]
N = 3
"k[i=1..N]" = "10*i"
[definitions]
"u[0]" = 7
[equations]
"u[i=1..N]" = "k[i]*(u[i-1] - u[i])"
[initial]
u = 1
[time]
end = 1
save = [0]
)toml";

// At the start, where nothing has been integrated.
std::vector<double> kept_of(const Settings& set) {
  return solve(parse(kChain, set), {.backend = Backend::reference}).sink->values;
}

double value_of(const std::string& expression, Settings set = {}) {
  set.insert(set.end(), {"outputs.it='" + expression + "'", "keep=it"});
  return kept_of(set).at(0);
}

TEST(Indexed, EntriesAreNamedInOrderWithTheLastIndexFastest) {
  EXPECT_THAT(parse(kChain, {"equations.f[i=0..1, j = i..N-1]=0", "initial.f=0"}).states(),
              testing::ElementsAre("u[1]", "u[2]", "u[3]", "f[0,0]", "f[0,1]", "f[0,2]", "f[1,1]",
                                   "f[1,2]"));
  EXPECT_THAT(parse(kChain, {"N=2", "keep=['u', 'k[N]', 'u[0]']"}).kept(),
              testing::ElementsAre("u[1]", "u[2]", "k[2]", "u[0]"));
}

TEST(Indexed, SumsAndIndices) {
  EXPECT_EQ(value_of("sum(j=1..100, j)"), 5050);
  EXPECT_EQ(value_of("sum(j=1..N, sum(m=j..N, k[m]))"), 10 + 2 * 20 + 3 * 30);
  EXPECT_EQ(value_of("sum(j=1..N, m=1..j, 1) + 1"), 7);
  EXPECT_EQ(value_of("5 + sum(j=1..0, (k[j] + nothing)) + 1"), 6);
  EXPECT_EQ(value_of("k[mod(-2, N) + floor(N/2)]"), 20);
  EXPECT_EQ(value_of("k[0.3/0.1]"), 30);
  EXPECT_EQ(value_of("sum(j=1..N, if(j < N, k[j+1], 0) + if(mod(j, 2) == 0, k[j/2], 0))"), 60);
  EXPECT_EQ(value_of("k[next[1]]", {"parameters.next[i=1..2]=[3, 1]"}), 30);
  EXPECT_EQ(value_of("k[half(4)]", {"definitions.half(n)=n/2"}), 20);
}

TEST(Indexed, ListsGiveAValueToEachEntry) {
  EXPECT_THAT(kept_of({"parameters.a[i=0..1,j=1..3]=[[1, 2, 3], [4, 5, '10*j']]", "keep=a"}),
              testing::ElementsAre(1, 2, 3, 4, 5, 30));
  EXPECT_THAT(kept_of({"u=[4, 5, 6]"}), testing::ElementsAre(4, 5, 6));
}

TEST(Indexed, SetChangesAnArrayOrOneEntry) {
  EXPECT_THAT(kept_of({"k=i^2", "keep=k"}), testing::ElementsAre(1, 4, 9));
  EXPECT_THAT(kept_of({"u[2]=5"}), testing::ElementsAre(1, 5, 1));
  EXPECT_EQ(value_of("k[1] + k[2]", {"k[2]=5"}), 15);
}

TEST(Indexed, EachEntryOfAVariedArrayHasItsOwnDraw) {
  EXPECT_THAT(kept_of({"ensemble.vary.u[i=1..N]={uniform=['i', 'i + 0.5']}"}),
              testing::ElementsAre(testing::DoubleNear(1.25, 0.25), testing::DoubleNear(2.25, 0.25),
                                   testing::DoubleNear(3.25, 0.25)));
  const std::vector<double> drawn = kept_of({"ensemble.vary.u={normal=[0, 1]}"});
  EXPECT_NE(drawn.at(0), drawn.at(1));
}

TEST(Indexed, TakesNoNameFromAStudy) {
  EXPECT_EQ(value_of("sum + i + k[i]", {"parameters.sum=100", "parameters.i=2"}), 122);
  EXPECT_EQ(value_of("sum(1, 2)", {"definitions.sum(a, b)=a - b"}), -1);
  EXPECT_EQ(value_of("sum(i=1..2, i + own(0))", {"parameters.i=10", "definitions.own(x)=i"}), 23);
}

TEST(Indexed, AnIndexOutOfRangeIsRefusedWithItsPlace) {
  std::string text = kChain;
  text.replace(text.find("u[i-1]"), 6, "u[i+1]");
  EXPECT_THAT(message_of([&] { parse(text); }),
              HasSubstr("<study>:7:22: equations.u[i=1..N] at i = 3: there is no 'u[4]'; the "
                        "entries lie within u[0..3]"));
}

TEST(Indexed, BadInputIsRefused) {
  for (const auto& [set, cause] : std::vector<std::pair<Settings, std::string>>{
           {{"definitions.u[N]=1"}, "'u[3]' is already declared as definitions.u[N]"},
           {{"initial={u=1, 'u[2]'=2}"}, "'u[2]' already has an initial value"},
           {{"outputs={'v[i=1..2]'=1, 'v[2]'=2}"}, "'v[2]' is already declared"},
           {{"events.e={at=1, set={u=0, 'u[1]'=1}}"}, "sets 'u[1]' twice"},
           {{"initial={'u[i=1..2]'=1}"}, "the initial value of 'u[3]' is missing"},
           {{"N=1e12"}, "the range i=1..1000000000000 makes more than the limit"},
           {{"N=20001"}, "more than the limit of 20000"},
           {{"N=1000", "equations.f[i=1..N,j=1..N]=0"}, "over the limit of 20000 entries"},
           {{"N=10000", "equations.u[i=1..N]=sum(j=1..N, u[j]*u[i])"}, "over the limit"},
           {{"outputs.v=sum(j=1..1e5, sum(m=1..1e5, 1))"}, "more than the limit"},
           {{"N=2001", "method.name=rosenbrock"}, "over the limit of 2000 for the LU"},
           {{"N=2.5"}, "an index must be a whole number, not 2.5"},
           {{"outputs.v=u[N/2]"}, "an index must be a whole number"},
           {{"outputs.v=u"}, "there is no 'u'; the entries lie within u[0..3], and give each"},
           {{"outputs.v=u[1,1]"}, "give each index"},
           {{"outputs.v=N[1]"}, "'N' has no index"},
           {{"outputs.v=u[u[1]]"}, "'u[1]' cannot stand in an index"},
           {{"outputs.v=u[t]"}, "'t' cannot stand in an index"},
           {{"outputs.v=u[j]"}, "'j' is no index or parameter"},
           {{"outputs.v=u[1"}, "this '[' is never closed"},
           {{"outputs.v=sum(u)"}, "a sum is such as"},
           {{"outputs.v[i=1..2]=sum(i=1..2, 1)"}, "the index 'i' is in use"},
           {{"outputs.v[i=1:2]=1"}, "unexpected character ':'"},
           {{"definitions.g(n)=u[n]"}, "a function's argument cannot be an index"},
           {{"definitions.k[1,1]=1"}, "another number of indices"},
           {{"definitions.N[1]=1"}, "another number of indices"},
           {{"N=M", "parameters.M=N"}, "'N' is defined by itself"},
           {{"k=[1, 2]"}, "a value for each of its 3 entries"},
           {{"k=[1, 2, 3, 4]"}, "a value for each of its 3 entries"},
           {{"parameters.a[i=1..2,j=1..3]=[[1, 2], [3, 4], [5, 6]]"}, "each of its 6 entries"},
           {{"ensemble.vary.N=[2, 3]"}, "'N' is a size"},
           {{"N=2*M", "parameters.M=2", "ensemble.vary.M=[2, 3]"}, "'M' is a size"},
           {{"parameters.m=1", "outputs.v=u[m]", "ensemble.vary.m=[1, 2]"}, "'m' is a size"},
           {{"parameters.m=1", "features.v={max='u[m]'}", "ensemble.vary.m=[1]"}, "it is varied"},
           {{"events.grow={at=1, set={N=4}}"}, "cannot set 'N': it is a size"},
           {{"parameters.m=1", "events.e={when='u[m] > 2', set={m=2}}"}, "an event sets it"},
           {{"ensemble.vary.k=[1, 2]"}, "a whole array takes a random draw only"}}) {
    const Settings& settings = set;
    EXPECT_THAT(message_of([&] { parse(kChain, settings); }), HasSubstr(cause)) << set.back();
  }
}

}  // namespace
}  // namespace macrostep::test
