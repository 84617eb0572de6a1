"""What a random model is made of.

A production is a piece of a model, in units in which time and values are of order 1. A shape wires
some of them together, and a model is a shape with numbers. A case is the models of one shape, as
the members of an ensemble, with a way to write and to solve them.
"""

import enum
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from random import Random

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Numbers = Mapping[str, float]
# Of `t` as a row, of a production's numbers as columns, and of its results as (member, time).
Formula = Callable[[Mapping[str, Array]], ArrayLike]

# No round number, so that a jump falls on a saved time only where a production means it to.
SPAN = 4.2871
SAVED = tuple(SPAN * i / 8 for i in range(9))
FIXED_STEP = SPAN / 1024
FIXED_STEP_METHODS = ("euler", "pi", "hmm", "seamless-hmm")


@dataclass(frozen=True)
class Range:
    """Where a number is drawn. A quarter of the draws are `special`, which makes coincidences."""

    low: float
    high: float
    special: tuple[float, ...] = ()
    log: bool = False

    def draw(self, random: Random) -> float:
        if self.special and random.random() < 0.25:
            return random.choice(self.special)
        if self.log:
            return math.exp(random.uniform(math.log(self.low), math.log(self.high)))
        return random.uniform(self.low, self.high)

    def nudge(self, value: float, by: float) -> float:
        return value + by * (value if self.log else max(abs(value), 1))


class Trait(enum.Flag):
    NONE = 0
    ADAPTIVE = enum.auto()  # needs a method with a tolerance
    STIFF = enum.auto()  # may be too stiff for an explicit method
    NOISY = enum.auto()  # needs a method that takes noise
    DOUBLE = enum.auto()  # is beyond what float32 resolves
    FEEDBACK = enum.auto()  # stays bounded and well posed if its input depends on its own signal


@dataclass(frozen=True)
class Event:
    when: str = ""
    at: tuple[str, ...] = ()
    every: str = ""  # repeats the one time of `at`
    lag: str = ""  # acts this long after `when`
    set: Mapping[str, str] = field(default_factory=dict)
    stop: bool = False


@dataclass(frozen=True)
class Feature:
    kind: str
    of: str
    window: tuple[float, float] | None = None


@dataclass(frozen=True)
class Production:
    """Its expressions read `t`, the input `u` and its own names."""

    name: str
    signal: str = ""  # what later parts may take as their input
    numbers: Mapping[str, Range] = field(default_factory=dict)
    states: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # slope, initial value
    held: Numbers = field(default_factory=dict)  # parameters that events set
    noise: Mapping[str, str] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    outputs: Mapping[str, str] = field(default_factory=dict)
    features: Mapping[str, Feature] = field(default_factory=dict)
    solution: Mapping[str, Formula] = field(default_factory=dict)  # where u is t
    identities: Mapping[str, Formula] = field(default_factory=dict)  # for any u and any method
    traits: Trait = Trait.NONE

    @property
    def reads_input(self) -> bool:
        texts = [self.signal, *self.outputs.values(), *(f.of for f in self.features.values())]
        texts += [slope for slope, _ in self.states.values()] + [e.when for e in self.events]
        return any("u" in re.findall(r"\w+", text) for text in texts)


@dataclass(frozen=True)
class Part:
    """A production in a shape. Its names end in its label, and its input is a signal or else t."""

    label: int
    production: Production
    source: int | None = None

    def name(self, local: str) -> str:
        return f"{local}{self.label}"


@dataclass(frozen=True)
class Model:
    label: int
    numbers: Numbers


@dataclass(frozen=True)
class Units:
    """The study's t is origin + second*t, and a state is its number `unit_NAME` times its value."""

    second: float = 1
    origin: float = 0


@dataclass(frozen=True)
class Case:
    seed: int
    parts: tuple[Part, ...]
    models: tuple[Model, ...]
    backend: str
    method: str
    rtol: float = 1e-6
    precision: str = "f64"
    saved: tuple[float, ...] = SAVED
    units: Units | None = None
    clock: bool = False  # a state stands in for t
    varied: bool = True  # the numbers are swept even if there is one model
    batch: int | None = None

    @property
    def fixed_step(self) -> bool:
        return self.method in FIXED_STEP_METHODS

    @property
    def ranges(self) -> dict[str, Range]:
        return {p.name(n): r for p in self.parts for n, r in p.production.numbers.items()}

    @property
    def states(self) -> list[str]:
        return [p.name(s.partition("[")[0]) for p in self.parts for s in p.production.states]

    def has(self, trait: Trait) -> bool:
        return any(part.production.traits & trait for part in self.parts)

    def random(self, *purpose: object) -> Random:
        """Draws that stay the same while the case is shrunk."""
        return Random(repr((self.seed, *purpose)))
