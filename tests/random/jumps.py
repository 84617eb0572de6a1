"""Productions with events or features.

Each is solvable for all its numbers and any input of order 1, and gives a signal of order 1.
"""

import math

import numpy as np
from cases import SAVED, SPAN, Event, Feature, Production, Range, Trait
from ranges import GAIN, LAG, LEVEL, POSITIVE

COUNTER = ("0", "0")
COUNT = {"n": "n + 1"}

EVENTS = (
    Production(
        "counter",
        "cos(n)",
        {"c": LEVEL},
        {"n": COUNTER},
        events=(Event("u > c", set=COUNT),),
        features={"rises": Feature("count", "u > c"), "onset": Feature("first", "u > c")},
        identities={"rises": lambda v: v["n"][:, -1:]},
    ),
    Production(
        "spikes",
        "x",
        {"a": Range(1.2, 4), "s": Range(-1, 0.9, (0,))},
        {"x": ("a + sin(u) - x", "s"), "n": COUNTER},
        events=(Event("x >= 1", set={"x": "0"} | COUNT),),
    ),
    Production(
        "ball",
        "x",
        {"g": Range(1, 10, log=True), "e": Range(0.9, 1, (1,)), "s": Range(0.5, 2, (1,))},
        {"x": ("v", "s"), "v": ("-g", "0")},
        events=(Event("x < 0", set={"v": "-e*v"}),),
    ),
    Production(
        "thermostat",
        "x",
        {"k": POSITIVE, "d": Range(0.05, 0.4, log=True)},
        {"x": ("k*(2*on - x) + sin(u)/10", "0")},
        held={"on": 1},
        events=(Event("x > 1 + d", set={"on": "0"}), Event("x < 1 - d", set={"on": "1"})),
    ),
    Production(
        "laps",
        "x",
        {"w": Range(1, 12, log=True), "c": Range(0.1, 3)},
        {"x": ("-w*y", "1"), "y": ("w*x", "0"), "n": COUNTER},
        events=(Event("atan2(y, x) > c", set=COUNT),),
        solution={"n": lambda v: np.floor((v["w"] * v["t"] - v["c"]) / (2 * math.pi)) + 1},
    ),
    Production(
        "calendar",
        "cos(n)",
        {"p": POSITIVE, "c": Range(0.1, 0.9, (0.5,))},
        {"n": COUNTER},
        events=(Event("t/p - floor(t/p) > c", set=COUNT),),
        solution={"n": lambda v: np.floor(v["t"] / v["p"] - v["c"]) + 1},
    ),
    Production(
        "remainder",
        "cos(n)",
        {"p": POSITIVE},
        {"n": COUNTER},
        events=(Event("t > p/2 and mod(t, p) == 0", set=COUNT),),
        solution={"n": lambda v: np.floor(v["t"] / v["p"])},
    ),
    Production(
        "asymptote",
        "x",
        {"k": Range(1, 100, log=True), "c": POSITIVE},
        {"x": ("k*(c - x)", "0"), "n": COUNTER},
        events=(Event("x > c", set={"x": "0"} | COUNT),),
        solution={"n": lambda v: 0},
        traits=Trait.ADAPTIVE,
    ),
    Production(
        "upswing",
        "cos(n)",
        {"a": POSITIVE, "top": Range(3, 50, log=True)},
        {"x": ("a*exp(x)", "0"), "n": COUNTER},
        events=(Event("x > top", set={"x": "0"} | COUNT),),
        solution={"n": lambda v: np.floor(v["a"] * v["t"] / -np.expm1(-v["top"]))},
        traits=Trait.ADAPTIVE,
    ),
    Production(
        "doses",
        "tanh(x)",
        {"k": Range(0.3, 100, log=True), "d": Range(0.1, 2, (0, 1), log=True), "p": POSITIVE},
        {"x": ("-k*x", "0"), "n": COUNTER},
        events=(Event(at=("d",), every="p", set={"x": "x + 1"} | COUNT),),
        solution={"n": lambda v: np.maximum(np.floor((v["t"] - v["d"]) / v["p"]) + 1, 0)},
    ),
    Production(
        "listed times",
        "x",
        {"d": Range(0.1, 4), "a": GAIN},
        {"x": ("sin(u) - x", "0"), "n": COUNTER},
        events=(Event(at=("0", "d", repr(SAVED[3]), repr(SPAN)), set={"x": "a - x/2"} | COUNT),),
        solution={"n": lambda v: 1.0 + sum(v["t"] >= d for d in (v["d"], SAVED[3], SPAN))},
    ),
    Production(
        "lagged dose",
        "tanh(x)",
        {"c": Range(0.1, 1.5, (0.5, 1)), "lag": LAG},
        {"x": ("-x", "0"), "n": COUNTER},
        events=(Event("u > c", lag="lag", set={"x": "x + 1"} | COUNT),),
        solution={"n": lambda v: 1.0 * (v["t"] > v["c"] + v["lag"])},
    ),
    Production(
        "array reset",
        "x[1]",
        {"a": POSITIVE},
        {"x[i=1..3]": ("a*i/3 + (x[mod(i, 3) + 1] - x[i])/4 + sin(u)/10", "0")},
        events=(Event("sum(i=1..3, x[i]) > 2", set={"x": "0"}),),
    ),
    Production(
        "stop",
        numbers={"c": LEVEL, "d": Range(2, 4, (3,))},
        events=(Event("u > c and t > d", stop=True),),
        features={"ended": Feature("final", "t")},
    ),
)

FEATURES = (
    Production(
        "extremes",
        features={"top": Feature("max", "u"), "bottom": Feature("min", "u", (1.13, 3.71))},
        solution={"top": lambda v: SPAN},
    ),
    Production(
        "area",
        "sin(x)",
        states={"x": ("u", "0")},
        features={"area": Feature("integral", "u"), "level": Feature("mean", "u^2")},
        identities={"area": lambda v: v["x"][:, -1:]},
        traits=Trait.ADAPTIVE,
    ),
    Production(
        "crossings",
        numbers={"c": LEVEL},
        features={
            "above": Feature("integral", "u > c"),
            "latest": Feature("last", "u < c"),
            "cycle": Feature("period", "u > c"),
        },
    ),
    Production(
        "transient",
        "x",
        {"k": Range(0.5, 300, log=True)},
        {"x": ("k*(y - x)", "0"), "y": ("-k*y", "1")},
        features={"top": Feature("max", "x"), "summit": Feature("argmax", "x")},
        solution={"top": lambda v: 1 / math.e, "summit": lambda v: 1 / v["k"]},
        traits=Trait.ADAPTIVE,
    ),
)
