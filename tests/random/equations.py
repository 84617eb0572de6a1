"""Productions with states.

Each is solvable for all its numbers and any input of order 1, and gives a signal of order 1.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
from cases import SPAN, Array, Event, Production, Range, Trait
from ranges import GAIN, LEVEL, POSITIVE, RATE, START, WIDTH

erf = np.vectorize(math.erf)


def peak(name: str, height: str, area: Callable[[Array], Array]) -> Production:
    """The integral of a narrow peak in z, whose antiderivative is `area`."""

    def solution(v: Mapping[str, Array]) -> Array:
        return 1 + area((v["t"] - v["c"]) / v["width"]) - area(-v["c"] / v["width"])

    return Production(
        name,
        "tanh(x - 1)",
        {"c": Range(0.2, 1.5, (0.5, 1)), "width": WIDTH},
        {"x": (height.replace("z", "((u - c)/width)") + "/width", "1")},
        solution={"x": solution},
        traits=Trait.ADAPTIVE,
    )


SMOOTH = (
    Production(
        "leak",
        "x",
        {"k": Range(0.5, 3, (1,), log=True), "a": GAIN, "s": Range(-1, 1)},
        {"x": ("u + a/2 - k*x", "s")},
        traits=Trait.FEEDBACK,
    ),
    Production(
        "integrator",
        "sin(x)",
        {"s": START},
        {"x": ("u", "s")},
        solution={"x": lambda v: v["s"] + v["t"] ** 2 / 2},
    ),
    Production(
        "oscillator",
        "x",
        {"w": Range(1, 5, log=True), "d": Range(0.05, 3, (0,), log=True), "s": START},
        {"x": ("w*v", "s"), "v": ("u - w*x - d*v", "0")},
    ),
    Production(
        "follower",
        "x",
        {"k": Range(10, 1e8, log=True), "s": START},
        {"x": ("k*(u - x)", "s")},
        # In float32 a stiff state that t drives through 0 needs an atol, as docs/events.md says.
        traits=Trait.ADAPTIVE | Trait.STIFF | Trait.DOUBLE,
    ),
    Production(
        "kinetics",
        "z",
        {"a": RATE, "b": Range(1, 1e4, log=True), "k": Range(1e2, 1e8, log=True)},
        {"x": ("b*y*z - a*x", "1"), "y": ("a*x - b*y*z - k*y^2", "0"), "z": ("k*y^2", "0")},
        identities={"x": lambda v: 1 - v["y"] - v["z"]},
        traits=Trait.ADAPTIVE | Trait.STIFF,
    ),
    Production(
        "rod",
        "x[2]",
        {"k": Range(0.5, 30, log=True), "s": START},
        {"x[i=1..5]": ("k*(if(i > 1, x[i-1], u) - 2*x[i] + if(i < 5, x[i+1], 0))", "s/i")},
        outputs={"heat": "sum(i=1..5, x[i]^2)"},
    ),
)

WIDE_SCALES = (
    Production(
        "deep decay",
        "x",
        {"k": Range(1, 15, log=True)},
        {"x": ("-k*x", "1")},
        outputs={"level": "log(x)"},
        solution={"level": lambda v: -v["k"] * v["t"]},
        traits=Trait.ADAPTIVE,
    ),
    Production(
        "regrowth",
        "x",
        {"k": Range(1, 25, log=True)},
        {"x": (f"k*(t - {SPAN / 2})*x", "1")},
        solution={"x": lambda v: np.exp(v["k"] * v["t"] * (v["t"] - SPAN) / 2)},
        traits=Trait.ADAPTIVE,
    ),
    Production(
        "invasion",
        "x",
        {"k": Range(3, 20, log=True), "s": Range(1e-20, 1e-2, log=True)},
        {"x": ("k*x*(1 - x)", "s")},
        solution={"x": lambda v: 1 / (1 + (1 / v["s"] - 1) * np.exp(-v["k"] * v["t"]))},
        traits=Trait.ADAPTIVE,
    ),
    Production(
        "wound angle",
        "sin(x)",
        {"w": Range(1.5, 4), "c": LEVEL},
        {"x": ("w + sin(x)", "2000*pi + c")},
        outputs={"height": "sin(x)"},
        traits=Trait.ADAPTIVE | Trait.DOUBLE,
    ),
    Production(
        "depletion",
        "x",
        {"a": POSITIVE, "k": Range(1e-7, 1, log=True)},
        {"x": ("-a*x/(k + abs(x))", "1")},
        traits=Trait.ADAPTIVE | Trait.STIFF,
    ),
    Production(
        "extinction",
        "x",
        {"k": Range(1, 120, log=True), "b": POSITIVE},
        {"x": ("-b*x*y/(x + y) - k*x", "0.9"), "y": ("b*x*y/(x + y) - k*y", "0.1")},
        solution={"y": lambda v: np.exp(-v["k"] * v["t"]) / (1 + 9 * np.exp(-v["b"] * v["t"]))},
        traits=Trait.ADAPTIVE | Trait.DOUBLE,
    ),
    Production(
        "rescaling",
        "x",
        {"k": Range(1, 30, log=True), "p": POSITIVE},
        {"x": ("-k*x", "1"), "sunk": ("0", "0")},
        events=(Event(at=("p",), every="p", set={"sunk": "sunk - log(abs(x))", "x": "1"}),),
        solution={"sunk": lambda v: v["k"] * v["p"] * np.floor(v["t"] / v["p"])},
        traits=Trait.ADAPTIVE,
    ),
    peak("gauss peak", "exp(-z^2)", lambda z: math.sqrt(math.pi) / 2 * erf(z)),
    peak("lorentz peak", "1/(1 + z^2)", np.arctan),
    peak("sech peak", "(1 - tanh(z)^2)", np.tanh),
    peak("power peak", "(1 + z^2)^(-1.5)", lambda z: z / np.hypot(1, z)),
    peak("window", "(z > 0 and z < 1)", lambda z: np.clip(z, 0, 1)),
)

SWITCHED = (
    Production(
        "relay",
        "x",
        {"b": POSITIVE, "c": LEVEL, "s": START},
        {"x": ("sin(2*u) - b*sign(x - c)", "s")},
        traits=Trait.ADAPTIVE,
    ),
    Production(
        "friction",
        "x",
        {"b": Range(0.05, 1, log=True), "s": START},
        {"x": ("v", "s"), "v": ("u - 4*x - b*sign(v)", "0")},
        traits=Trait.ADAPTIVE,
    ),
    Production(
        "tank",
        "x",
        {"a": POSITIVE},
        {"x": ("-a*sqrt(x)", "1")},
        solution={"x": lambda v: np.maximum(1 - v["a"] * v["t"] / 2, 0) ** 2},
        traits=Trait.ADAPTIVE,
    ),
    Production(
        "singular start",
        "x",
        {"a": Range(0.6, 2, (1,))},
        {"x": ("-a*t^(a - 1)*x", "1")},
        solution={"x": lambda v: np.exp(-(v["t"] ** v["a"]))},
        traits=Trait.ADAPTIVE | Trait.DOUBLE,
    ),
    Production(
        "guarded start",
        "x",
        {"w": POSITIVE},
        {"x": ("v", "1"), "v": ("if(t > 0, -2*v/t - w^2*x, -w^2*x/3)", "0")},
        solution={"x": lambda v: np.sinc(v["w"] * v["t"] / math.pi)},
        traits=Trait.ADAPTIVE,
    ),
)

NOISY = (
    Production(
        "additive noise",
        "x",
        {"k": Range(0.1, 3, (0,), log=True), "b": POSITIVE},
        {"x": ("sin(u) - k*x", "0")},
        noise={"x": "b"},
        traits=Trait.NOISY,
    ),
    Production(
        "multiplicative noise",
        "tanh(x)",
        {"b": Range(0.1, 0.7)},
        {"x": ("1 + sin(u) - x", "1")},
        noise={"x": "b*x"},
        traits=Trait.NOISY,
    ),
    Production(
        "noisy wall",
        "x",
        {"b": POSITIVE},
        {"x": ("sin(u) - x", "0.5")},
        noise={"x": "b"},
        events=(Event("x < 0", set={"x": "-x"}),),
        identities={"x": lambda v: np.abs(v["x"])},
        traits=Trait.NOISY,
    ),
)
