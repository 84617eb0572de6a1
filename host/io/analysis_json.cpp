#include <nlohmann/json.hpp>

#include "macrostep/analysis.hpp"

// JSON has no infinity or NaN: nlohmann writes them as null, like a missing value.
namespace macrostep {
namespace {

using Json = nlohmann::ordered_json;

Json or_null(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

Json terms(const ErrorTerms& errors) {
  return {{"distance", or_null(errors.distance)},
          {"discretization", or_null(errors.discretization)},
          {"reduction", or_null(errors.reduction)},
          {"total", or_null(errors.total)}};
}

}  // namespace

std::string to_json(const std::vector<MemberBounds>& members) {
  Json list = Json::array();
  for (const MemberBounds& member : members) {
    const Constants& c = member.constants;
    Json assumptions;
    for (std::size_t i = 0; i < member.assumptions.size(); ++i) {
      assumptions["A" + std::to_string(i + 1)] = member.assumptions[i];
    }
    Json box;
    for (const BoxSide& side : member.box) box[side.state] = Json::array({side.low, side.high});
    list.push_back(
        {{"member", member.member},
         {"constants",
          {{"eps", c.eps},
           {"lambda", c.lambda},
           {"L_f", c.L_f},
           {"L_g", c.L_g},
           {"L_G", c.L_G},
           {"C_f", c.C_f},
           {"C_g", c.C_g},
           {"C_star", c.C_star}}},
         {"assumptions", assumptions},
         {"bound", terms(member.bound)},
         {"measured", terms(member.measured)},
         {"burst",
          {{"bound", or_null(member.bound.burst)}, {"measured", or_null(member.measured.burst)}}},
         {"box", box},
         {"notes", member.notes}});
  }
  return Json{{"members", list}}.dump(2);
}

std::string to_json(const Convergence& convergence) {
  Json points = Json::array();
  for (const Convergence::Point& point : convergence.points) {
    points.push_back({{"member", point.member},
                      {"x", point.x},
                      {"error", or_null(point.error)},
                      {"bound", or_null(point.bound)}});
  }
  return Json{{"against", convergence.against},
              {"solution", convergence.error},
              {"slope", or_null(convergence.slope)},
              {"points", points}}
      .dump(2);
}

}  // namespace macrostep
