#include "study/method.hpp"

namespace macrostep {
namespace {

using Needs = SchemeInfo::Needs;

// In the order of Scheme.
constexpr SchemeInfo kSchemes[] = {
    {Scheme::pi, "pi", false, "pi.hpp", "FixedStep<Model, Pi>"},
    {Scheme::hmm, "hmm", false, "hmm.hpp", "FixedStep<Model, Hmm>", Needs::nothing, true},
    {Scheme::seamless_hmm, "seamless-hmm", false, "seamless_hmm.hpp",
     "FixedStep<Model, SeamlessHmm>"},
    {Scheme::euler, "euler", false, "euler.hpp", "FixedStep<Model, Euler>", Needs::nothing, true},
    {Scheme::explicit_rk, "explicit", true, "explicit.hpp", "Adaptive<Model, ExplicitFor<Model>>",
     Needs::diagonal},
    {Scheme::adaptive_pi, "adaptive-pi", true, "adaptive_pi.hpp",
     "Adaptive<Model, AdaptivePi<Model>>", Needs::tangent},
    {Scheme::rosenbrock, "rosenbrock", true, "rosenbrock.hpp", "Adaptive<Model, Rosenbrock<Model>>",
     Needs::factorization},
    {Scheme::automatic, "auto", true, "", ""},
};

}  // namespace

std::span<const SchemeInfo> schemes() { return kSchemes; }

const SchemeInfo& info(Scheme scheme) { return kSchemes[static_cast<int>(scheme)]; }

}  // namespace macrostep
