#include "tests/support/event_studies.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace macrostep::test {
namespace {

// Dropped from 1 with g = 2, it lands at t = 1, 2, 2.5, ... and rests at t = 3.
constexpr const char* kBall = R"toml(
    parameters = {e = 0.5, floor = 0}
    equations = {x = "v", v = "-2"}
    initial = {x = "floor + 1", v = 0}
    events.bounce = {when = "x < floor", set = {v = "-e*v"}}
    features = {bounces = {count = "x < floor"}, top = {max = "x - floor", from = 1}}
)toml";

EventStudy repeated_doses() {
  // c decays at 0.1 and gains 5 at t = 0, 12, ..., 108.
  const double decay = std::exp(-1.2);
  const double peak = 5 * (1 - std::pow(decay, 10)) / (1 - decay);
  const double before_last = peak - 5;
  return {"repeated_doses",
          R"toml(
      parameters = {amount = 5, gap = 12}
      equations.c = "-0.1*c"
      initial.c = 0
      time = {end = 120, save = [0, 108, 120]}
      events.dose = {at = {from = 0, every = "gap", count = 10}, set = {c = "c + amount"}}
      [features]
      peak = {max = "c"}
      peak_time = {argmax = "c"}
      area = {integral = "c"}
      trough = {min = "c", from = 108}
      before = {min = "c", from = 100, to = 108}
      after = {final = "c", to = 108}
      doses = {count = "c > 4"})toml",
          {5, peak, peak * decay, peak, 108, (50 - peak * decay) / 0.1, peak * decay, before_last,
           peak, 10}};
}

std::vector<EventStudy> make_studies() {
  using std::numbers::ln2;
  using std::numbers::pi;
  const std::string ball = kBall;
  const double cycle = std::log(11.0 / 9) * 2;
  return {
      {"bouncing_ball",
       ball + "time = {end = 2.6, save = [1, 1.5, 2.6]}",
       {0, 1, 0.25, 0, 0.015, 0.05, 3, 0.25}},
      {"ball_comes_to_rest",
       ball + "time = {end = 4, save = [1.5, 4]}",
       {0.25, 0, NAN, NAN, NAN, NAN},
       1e-5,
       Status::endless_events},
      // It fires every log(2), and would pass 1,000.5 spikes at the end.
      {"integrate_and_fire",
       R"toml(
          keep = []
          equations.v = "2 - v"
          initial.v = 0
          time.end = "1000.5*log(2)"
          events.spike = {when = "v > 1", set = {v = 0}}
          features = {spikes = {count = "v > 1"}, last = {last = "v > 1"}, period = {period = "v > 0.5"}})toml",
       {1000, 1000 * ln2, ln2}},
      repeated_doses(),
      // The room heads for 30 or 10, and the heater switches at 21 and 19.
      {"thermostat",
       R"toml(
          keep = []
          parameters = {on = 1, goal = "10 + 20*on"}
          equations.T = "goal - T"
          initial.T = 19
          time.end = 10
          events.off = {when = "T >= 21", set = {on = 0}}
          events.on = {when = "T <= 19 and on == 0", set = {on = 1}}
          [features]
          period = {period = "on > 0.5"}
          high = {max = "T"}
          duty = {mean = "goal", to = "20*log(11/9)"})toml",
       {cycle, 21, 20}},
      // The steps of a cubic are exact, and so pass all three roots at once.
      {"three_crossings_in_a_step",
       R"toml(
          keep = []
          parameters = {ups = 0, downs = 0}
          equations.y = "3*(t - 5)^2 - 0.01"
          initial.y = -124.95
          time.end = 10
          events.up = {when = "y > 0", set = {ups = "ups + t"}}
          events.down = {when = "y < 0", set = {downs = "downs + t"}}
          features = {up_times = "ups", down_times = "downs"})toml",
       {10, 5}},
      // 3*0.1 is not 0.3, nor 7*0.1 the end.
      {"start_saved_times_and_end",
       R"toml(
          equations = {n = 0, m = 0, k = 0}
          initial = {n = 0, m = 0, k = 0}
          time = {end = 0.7, save = [0, 0.3, 0.7]}
          events.tick = {at = {every = 0.1}, set = {n = "n + 1"}}
          events.late = {when = "t >= 0.3", set = {m = "n"}}
          events.last = {when = "t >= 0.7", set = {k = 1}}
          events.never = {when = "t >= 0", set = {k = 7}}
          events.soon = {when = "t > 0", set = {k = 2}})toml",
       {1, 0, 0, 4, 4, 2, 8, 4, 1},
       0},
      // Each appends its digit; `third` waits for `second`, and undoing a condition cancels
      // nothing.
      {"one_instant_and_a_cascade",
       R"toml(
          keep = ["order", "a", "b"]
          parameters = {order = 0, a = 1, b = 2}
          equations = {x = 1, y = 3}
          initial = {x = 0, y = 0}
          time.end = 0.15
          events.third = {when = "x < -5", set = {order = "10*order + 3", a = "b", b = "a"}}
          events.first = {when = "y > 0.3", set = {order = "10*order + 1", x = 0}}
          events.second = {when = "x > 0.1", set = {order = "10*order + 2", x = -10}})toml",
       {123, 2, 1},
       0},
      // It is thrown up from the floor, and lands at t = 2.
      {"start_on_the_surface",
       R"toml(
          equations = {x = "v", v = "-1"}
          initial = {x = 0, v = 1}
          time.end = 3
          events.bounce = {when = "x <= 0", set = {x = 0, v = "-v"}})toml",
       {0.5, 0}},
      {"own_root",
       R"toml(
          keep = ["n"]
          equations = {x = "1e6*(sin(t) - x)", n = 0}
          initial = {x = 0, n = 0}
          time.end = 30
          events.note = {when = "x > 0.5", set = {n = "n + 1"}})toml",
       {5},
       0},
      // An event that leaves its level at 0, first at the start.
      {"counted_once",
       R"toml(
          keep = []
          parameters = {n = 0, c = 0}
          equations.x = "cos(t)"
          initial.x = 0
          time.end = 30
          events.note = {when = "x > c", set = {n = "n + 1"}}
          features = {firings = {final = "n"}, crossings = {count = "x > c"}})toml",
       {5, 5},
       0},
      // x follows y within 1e-6, from far off after each jump.
      {"fast_state_settles_again",
       R"toml(
          equations = {y = "-x", x = "(y - x)/1e-6"}
          initial = {y = 1, x = 1}
          fast = ["x"]
          time = {end = 2, save = [1, 1.01, 2]}
          events.kick = {at = 1, set = {y = 10}})toml",
       {10, std::exp(-1), 10 * std::exp(-0.01), 10 * std::exp(-0.01), 10 * std::exp(-1),
        10 * std::exp(-1)}},
      {"extinction",
       R"toml(
          equations.n = "-n"
          initial.n = 8
          time = {end = 4, save = [1, 4]}
          events.extinct = {when = "n < 1", stop = true}
          features = {mean = {mean = "n"}, end = {final = "t"}, late = {max = "n", from = 3}})toml",
       {8 * std::exp(-1), NAN, 7 / (3 * ln2), 3 * ln2, NAN},
       1e-5,
       Status::stopped},
      // As SBML has them. `late` and `early` both see b = 0 turn into 1 at t = 1.
      {"manners",
       R"toml(
          keep = ["begun", "a", "late", "early", "lapsed", "equal"]
          parameters = {begun = 0, a = 0, b = 0, late = 0, early = 7, lapsed = 0, equal = 0}
          equations.x = 1
          initial.x = 0
          time = {end = 3, save = [0, 3]}
          [events]
          begin = {when = "x >= 0", set = {begun = "begun + 1"}, at_start = true}
          first = {when = "x > 1", set = {b = 1, a = "a + 1"}}
          late = {when = "x > 1", set = {late = "b"}}
          early = {when = "x > 1", set = {early = "b"}, values_at_trigger = true}
          lapses = {when = "x > 1 and b == 0", set = {lapsed = 1}, persistent = false}
          equal = {when = "t == 2 and x > 1.5", set = {equal = "equal + x"}})toml",
       {1, 0, 0, 7, 0, 0, 1, 1, 1, 0, 0, 2}},
      // The pole at t = 1 is shut off until it has been passed.
      {"pole_times_zero",
       R"toml(
          parameters.on = 0
          equations.y = "on*(1/(t - 1)^2)"
          initial.y = 0
          time.end = 3
          events.open = {at = 2, set = {on = 1}})toml",
       {0.5}},
      // It books its own next time: 1, 2, 4, 8.
      {"moving_appointment",
       R"toml(
          parameters.next = 1
          equations.y = "cos(t)"
          initial.y = 0
          time.end = "3*pi"
          events.visit = {at = "next", set = {next = "2*next", y = "y + next"}})toml",
       {15 + std::sin(3 * pi)}},
      // Each level jumps: the angle once a turn, the quotient and the tangent twice, the day daily.
      {"levels_that_jump",
       R"toml(
          keep = ["laps", "steep", "poles", "axis", "weekends"]
          equations = {x = "-y", y = "x", laps = 0, steep = 0, poles = 0, axis = 0, weekends = 0}
          initial = {x = 1, y = 1e-3, laps = 0, steep = 0, poles = 0, axis = 0, weekends = 0}
          time.end = 70
          [events]
          lap = {when = "atan2(y, x) > 3.13", set = {laps = "laps + 1"}}
          steep = {when = "x/y > 5", set = {steep = "steep + 1"}}
          pole = {when = "tan(t) < -5", set = {poles = "poles + 1"}}
          axis = {when = "y == 0", set = {axis = "axis + 1"}}
          weekend = {when = "mod(floor(t), 7) >= 5", set = {weekends = "weekends + 1"}})toml",
       {11, 22, 22, 22, 10},
       0},
      {"equal_remainders",
       R"toml(
          keep = ["tenths", "rising", "falling"]
          equations = {x = 1, tenths = 0, rising = 0, falling = 0}
          initial = {x = 0.55, tenths = 0, rising = 0, falling = 0}
          time.end = 10
          [events]
          tenth = {when = "t >= 1 and mod(t, 0.1) == 0", set = {tenths = "tenths + 1"}}
          rises = {when = "mod(x, 0.7) == 0", set = {rising = "rising + 1"}}
          falls = {when = "mod(0.1 - x, 3) == 0", set = {falling = "falling + 1"}})toml",
       {91, 15, 3},
       0},
      // Only the tank gets there, at t = 4. The ripple is a tenth of its state's tolerance.
      {"thresholds_only_approached",
       R"toml(
          keep = ["spurious", "ripples", "dry"]
          initial = {v = 0, a = 1, b = 0, h = 4, r = 1000, spurious = 0, ripples = 0, dry = 0}
          time.end = 300
          [equations]
          v = "(1 - v)/3"
          a = "-a"
          b = "a"
          h = "-sqrt(h)"
          r = "1e-4*cos(t)"
          spurious = "v > 1"
          ripples = 0
          dry = "h <= 0"
          [events]
          spike = {when = "v >= 1", set = {v = 0, spurious = "spurious + 1"}}
          excess = {when = "b > 1 or a < 0 or b^2/(0.25 + b^2) > 1", set = {spurious = "spurious + 1"}}
          ripple = {when = "r > 1000.00005", set = {ripples = "ripples + 1"}})toml",
       {0, 48, 296}},
      // exp(-v) falls by 1 in each unit of time, and takes the last 1e-26 of it from v = 60 on.
      {"upswing_beyond_the_clock",
       R"toml(
          equations = {v = "exp(v)", spikes = 0}
          initial = {v = 0, spikes = 0}
          time.end = 3.5
          events.spike = {when = "v > 80", set = {v = 0, spikes = "spikes + 1"}})toml",
       {ln2, 3}},
      // Doses at 0.1, 2.1 and 4.1. `again` books itself for now, and still fires once each time.
      {"lag_of_zero",
       R"toml(
          parameters = {lag = 0, due = -1, own = 1}
          equations = {gut = "-gut", n = 0}
          initial = {gut = 0, n = 0}
          time.end = 5
          [events]
          arrive = {at = "due", set = {gut = "gut + 1"}}
          swallow = {at = {from = 0.1, every = 2}, set = {due = "t + lag"}}
          again = {at = "own", set = {own = "t", n = "n + 1"}})toml",
       {std::exp(-4.9) + std::exp(-2.9) + std::exp(-0.9), 1}},
      {"pushed_into_a_wall",
       R"toml(
          equations.x = "-1"
          initial.x = 2
          time = {end = 3, save = [0.5, 3]}
          events.wall = {when = "x < 1", set = {x = 1}})toml",
       {1.5, NAN},
       1e-5,
       Status::endless_events},
  };
}

}  // namespace

const std::vector<EventStudy>& event_studies() {
  static const std::vector<EventStudy> kStudies = make_studies();
  return kStudies;
}

const EventStudy& event_study(const std::string& name) {
  return *std::find_if(event_studies().begin(), event_studies().end(),
                       [&](const EventStudy& study) { return study.name == name; });
}

Solved expect_right(const EventStudy& known, const RunOptions& options, const Settings& set,
                    double tolerance) {
  SCOPED_TRACE(known.name);
  Solved solved = solve(parse(known.text, set), options);
  EXPECT_EQ(solved.status(), known.status) << solved.report.first_failure;
  std::vector<double> results;
  for (std::size_t time = 0; time < solved.study.times().size(); ++time) {
    for (std::size_t k = 0; k < solved.study.kept().size(); ++k)
      results.push_back(solved.at(0, time, k));
  }
  results.insert(results.end(), solved.sink->features.begin(), solved.sink->features.end());
  EXPECT_EQ(results.size(), known.expected.size());
  for (std::size_t row = 0; row < std::min(results.size(), known.expected.size()); ++row) {
    const double exact = known.expected[row];
    if (std::isnan(exact) && std::isnan(results[row])) continue;
    EXPECT_NEAR(results[row], exact, std::max(tolerance, known.tolerance) * (1 + std::abs(exact)))
        << "row " << row;
  }
  return solved;
}

}  // namespace macrostep::test
